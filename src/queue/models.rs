//! Models of the queues. Positions start just short of the wrap, so each model crosses it.

#![allow(unsafe_code)]

use std::iter::from_fn;
use std::ptr;

use super::{Deque, Fifo, Linked, Pointer, Ring, Slot, Stack, Steal};
use crate::sync::staging::{Plain, race, race3, sometimes};
use crate::sync::{AtomicPtr, model};

/// Numbered entries that count their uses. They outlive the queue, so that one which is taken
/// twice fails an assertion instead of corrupting the heap.
pub(super) struct Entries(Vec<Node>);

struct Node {
    number: usize,
    link: AtomicPtr<()>,
    /// Bumped when the entry is made and when it is dropped, which the queue must order.
    uses: Plain,
}

pub(super) struct TestEntry<'a>(&'a Node);

impl Entries {
    pub(super) fn new(count: usize) -> Self {
        let node = |number| Node {
            number,
            link: AtomicPtr::new(ptr::null_mut()),
            uses: Plain::default(),
        };
        Self((0..count).map(node).collect())
    }

    pub(super) fn make(&self, number: usize) -> TestEntry<'_> {
        self.0[number].uses.bump();
        TestEntry(&self.0[number])
    }

    pub(super) fn assert_each_taken_once(&self) {
        for node in &self.0 {
            assert_eq!(node.uses.get(), 2, "uses of entry {}", node.number);
        }
    }
}

impl TestEntry<'_> {
    pub(super) fn number(self) -> usize {
        self.0.number
    }
}

impl Drop for TestEntry<'_> {
    fn drop(&mut self) {
        self.0.uses.bump();
    }
}

// SAFETY: a reference to a node is word-aligned, and not null.
unsafe impl Pointer for TestEntry<'_> {
    fn into_raw(self) -> *mut () {
        let node = std::mem::ManuallyDrop::new(self).0;
        ptr::from_ref(node).cast_mut().cast()
    }

    unsafe fn from_raw(raw: *mut ()) -> Self {
        // SAFETY: `raw` came from `into_raw`, unless the queue is broken and it is null.
        Self(unsafe { raw.cast::<Node>().as_ref() }.expect("the slot has been written"))
    }
}

// SAFETY: the node outlives its entry, and only queues use its link.
unsafe impl Linked for TestEntry<'_> {
    unsafe fn link<'a>(raw: *mut ()) -> &'a AtomicPtr<()> {
        // SAFETY: `raw` came from `into_raw`.
        unsafe { &(*raw.cast::<Node>()).link }
    }
}

pub(super) fn numbers<'a>(entries: impl IntoIterator<Item = TestEntry<'a>>) -> Vec<usize> {
    entries.into_iter().map(TestEntry::number).collect()
}

/// Steals as a worker does: it gives up only when the deque is empty.
pub(super) fn steal(deque: &Deque<TestEntry<'_>>) -> Option<usize> {
    loop {
        match deque.steal(|| true) {
            Steal::Taken(entry) => return Some(entry.number()),
            Steal::Empty => return None,
            Steal::Retry => {}
        }
    }
}

pub(super) fn steal_half(fifo: &Fifo<TestEntry<'_>>) -> Vec<usize> {
    let mut half = Vec::new();
    fifo.steal_half(|entry| half.push(entry.number()));
    half
}

/// Runs `stage` as a model in which each of `count` entries must be taken exactly once.
fn model_with(preemptions: usize, count: usize, stage: fn(&Entries)) {
    model(preemptions, move || {
        let entries = Entries::new(count);
        stage(&entries);
        entries.assert_each_taken_once();
    });
}

/// The owner pops the only entry while a thief steals it.
#[test]
fn deque_gives_its_last_entry_to_the_owner_or_the_thief() {
    model_with(4, 1, |entries| {
        let deque = Deque::starting_at(u64::MAX);
        let owner = deque.own();
        owner.push(entries.make(0));
        let (popped, stolen) = race(|| owner.pop(), || steal(&deque));
        assert_ne!(popped.is_some(), stolen.is_some());
        sometimes("the thief won", stolen.is_some());
    });
}

/// The owner pops the newer of two entries, with no CAS, while a thief goes for both.
#[test]
fn deque_keeps_a_thief_from_the_entry_that_the_owner_pops() {
    model_with(4, 2, |entries| {
        let deque = Deque::starting_at(u64::MAX);
        let owner = deque.own();
        (0..2).for_each(|number| owner.push(entries.make(number)));
        race(|| owner.pop(), || [steal(&deque), steal(&deque)]);
    });
}

/// The thief may learn of the first push from the store that a later pop makes to `bottom`.
#[test]
fn deque_shows_a_thief_only_written_slots() {
    model_with(3, 2, |entries| {
        let deque = Deque::starting_at(u64::MAX);
        let owner = deque.own();
        let push_and_pop = || {
            (0..2).for_each(|number| owner.push(entries.make(number)));
            assert_eq!(owner.pop().map(TestEntry::number), Some(1));
        };
        race(push_and_pop, || steal(&deque));
    });
}

/// Two thieves go for two entries, so the loser of the first must get the second.
#[test]
fn deque_does_not_report_a_lost_race_as_empty() {
    model_with(3, 2, |entries| {
        let deque = Deque::starting_at(u64::MAX);
        let owner = deque.own();
        (0..2).for_each(|number| owner.push(entries.make(number)));
        let (first, second) = race(|| steal(&deque), || steal(&deque));
        assert!(first.is_some() && second.is_some());
    });
}

/// A third push reuses a slot or outgrows the buffer, and the deque shrinks again, under a thief.
#[test]
fn deque_frees_no_buffer_that_a_thief_is_reading() {
    model_with(3, 3, |entries| {
        let deque = Deque::starting_at(u64::MAX);
        let owner = deque.own();
        (0..2).for_each(|number| owner.push(entries.make(number)));
        let grow_and_shrink = || {
            let before = owner.0.capacity();
            owner.push(entries.make(2));
            sometimes("it grew", owner.0.capacity() > before);
            sometimes("it reused a slot", owner.0.capacity() == before);
            while owner.pop().is_some() {}
            owner.shrink();
        };
        let (_, stolen) = race(grow_and_shrink, || steal(&deque));
        assert!(matches!(stolen, None | Some(0)));
    });
}

/// The deque goes back to its first buffer and writes to it, while a thief may still be reading it.
#[test]
fn deque_reuses_its_first_buffer_under_a_slow_thief() {
    model_with(3, 4, |entries| {
        let deque = Deque::starting_at(u64::MAX);
        let owner = deque.own();
        (0..2).for_each(|number| owner.push(entries.make(number)));
        let grow_shrink_and_push = || {
            owner.push(entries.make(2));
            while owner.pop().is_some() {}
            owner.shrink();
            owner.push(entries.make(3));
        };
        let (_, stolen) = race(grow_shrink_and_push, || steal(&deque));
        assert!(matches!(stolen, None | Some(0 | 3)));
        sometimes("the thief took from the reused buffer", stolen == Some(3));
    });
}

/// One thief pops and another steals half, while the owner is still pushing.
#[test]
fn fifo_gives_each_entry_to_one_taker_in_order() {
    model_with(2, 3, |entries| {
        let fifo = Fifo::starting_at(u64::MAX);
        let owner = fifo.own();
        let push = || (0..3).for_each(|number| owner.push(entries.make(number)));
        let (.., half) = race3(push, || drop(fifo.pop()), || steal_half(&fifo));
        assert!(half.is_sorted());
        sometimes("the thief took two", half.len() == 2);
    });
}

/// The owner of a full buffer pops and pushes, into a slot that a thief may be copying.
#[test]
fn fifo_discards_copies_of_slots_that_were_reused() {
    model_with(3, 3, |entries| {
        let fifo = Fifo::starting_at(u64::MAX);
        let owner = fifo.own();
        (0..2).for_each(|number| owner.push(entries.make(number)));
        let lap = || {
            let popped = owner.pop().map(TestEntry::number);
            owner.push(entries.make(2));
            popped
        };
        let (popped, stolen) = race(lap, || steal_half(&fifo));
        assert!(matches!(
            (popped, &stolen[..]),
            (Some(0), [1]) | (Some(1), [0])
        ));
        sometimes("the thief was first", stolen == [0]);
    });
}

/// Two threads each push and then pop.
#[test]
fn ring_gives_each_entry_to_one_consumer() {
    model_with(3, 2, |entries| {
        let ring = Ring::starting_at(u64::MAX, 2);
        let push_and_pop = |number| {
            assert!(ring.push(entries.make(number)).is_ok());
            ring.pop().map(TestEntry::number)
        };
        let popped = race(|| push_and_pop(0), || push_and_pop(1));
        sometimes("they swapped entries", popped == (Some(1), Some(0)));
    });
}

/// A consumer stalls anywhere in its pop, while another thread takes the ring round a lap.
#[test]
fn ring_survives_a_consumer_that_stalls_for_a_lap() {
    model_with(3, 6, |entries| {
        let ring = Ring::starting_at(u64::MAX, 2);
        let push = |number| ring.push(entries.make(number)).is_ok();
        assert!(push(0) && push(1));
        let lap = || {
            for number in 2..4 {
                drop(ring.pop());
                sometimes("the stalled consumer's slot was refused", !push(number));
            }
        };
        race(lap, || drop(ring.pop()));

        assert!(numbers(from_fn(|| ring.pop())).is_sorted());
        assert!(push(4) && push(5), "a slot was lost");
    });
}

/// Two threads push while a third takes.
#[test]
fn stack_hands_over_every_arrival_oldest_first() {
    model_with(3, 3, |entries| {
        let stack = Stack::default();
        let push = |number| assert!(stack.push(entries.make(number)).is_ok());
        let take = || numbers(stack.take());
        let (_, _, mut taken) = race3(|| (0..2).for_each(push), || push(2), take);
        sometimes("the take came between pushes", taken.len() == 1);
        taken.extend(take());
        taken.retain(|&number| number != 2);
        assert_eq!(taken, [0, 1]);
    });
}

/// A push and a take race the closing.
#[test]
fn stack_refuses_or_returns_each_entry_when_it_closes() {
    model_with(3, 3, |entries| {
        let stack = Stack::default();
        let push = |number| stack.push(entries.make(number)).is_ok();
        assert!(push(0));
        let (accepted, closed, taken) = race3(
            || push(1),
            || stack.close().count(),
            || stack.take().count(),
        );
        assert_eq!(closed + taken, 1 + usize::from(accepted));
        sometimes("the push was refused", !accepted);
        assert!(!push(2), "the stack has opened again");
    });
}

/// The owner fills the slot twice while another thread empties it.
#[test]
fn slot_gives_each_entry_to_one_thread() {
    model_with(4, 2, |entries| {
        let slot = Slot::default();
        let fill = || [0, 1].map(|number| slot.replace(entries.make(number)).is_some());
        let (displaced, taken) = race(fill, || slot.take().map(TestEntry::number));
        assert_eq!(displaced, [false, taken != Some(0)]);
        sometimes("the first entry was taken", taken == Some(0));
    });
}

/// The owner takes back the newest entries while two steals in a row advance on them.
#[test]
fn fifo_gives_its_newest_entry_to_the_owner_or_to_a_thief() {
    model_with(3, 5, |entries| {
        let fifo = Fifo::starting_at(u64::MAX);
        let owner = fifo.own();
        (0..5).for_each(|number| owner.push(entries.make(number)));
        let take_back = || numbers(from_fn(|| owner.pop_newest()));
        let (newest, stolen) = race(take_back, || [(); 2].map(|()| steal_half(&fifo)).concat());
        assert!(stolen.iter().all(|number| !newest.contains(number)));
        sometimes("both got some", newest.len() == 2 && stolen.len() == 3);
    });
}
