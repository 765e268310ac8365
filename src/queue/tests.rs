//! The queues at their real sizes, on real threads.

#![allow(unsafe_code)]

use std::collections::{HashSet, VecDeque};
use std::iter::from_fn;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::thread;

use super::fifo::MAX_BATCH;
use super::models::{Entries, TestEntry, numbers, steal, steal_half};
use super::{Deque, Fifo, LeaseTable, Ring, Slot, Stack, Steal};
use crate::unwind::catch;

/// Positions from which a queue soon passes a limit of the signed or unsigned integers.
const STARTS: [u64; 5] = [
    0,
    u32::MAX as u64 - 5,
    i64::MAX as u64 - 5,
    u64::MAX - 5,
    u64::MAX,
];

/// Enough entries to make a queue grow several times, and shrink afterwards.
const BURST: usize = 4096;
const BURSTS: usize = 40;

#[test]
fn ring_keeps_its_order_and_its_bound_across_the_wrap() {
    const CAPACITY: usize = 8;
    for start in STARTS {
        let entries = Entries::new(CAPACITY * CAPACITY);
        let ring = Ring::starting_at(start, CAPACITY);
        let push = |number| ring.push(entries.make(number)).map_err(TestEntry::number);
        let (mut expected, mut fresh) = (VecDeque::new(), 0..);
        // Fills it until it refuses, and empties a little more of it on each lap.
        for lap in 1..=CAPACITY {
            for number in fresh.by_ref().take(CAPACITY - expected.len()) {
                assert_eq!(push(number), Ok(()));
                expected.push_back(number);
            }
            let extra = fresh.next().unwrap();
            assert_eq!(push(extra), Err(extra));
            for _ in 0..lap {
                assert_eq!(ring.len(), expected.len());
                assert_eq!(ring.pop().map(TestEntry::number), expected.pop_front());
            }
        }
        assert!(ring.pop().is_none() && ring.len() == 0);
    }
}

#[test]
fn fifo_keeps_its_order_as_it_grows_across_the_wrap() {
    for start in STARTS {
        let entries = Entries::new(1000);
        let queue = Fifo::starting_at(start);
        let (owner, mut taken) = (queue.own(), Vec::new());
        for number in 0..1000 {
            owner.push(entries.make(number));
            match number % 7 {
                0 => taken.extend(numbers(owner.pop())),
                3 => taken.extend(numbers(queue.pop())),
                _ => assert_eq!(queue.len() + taken.len(), number + 1),
            }
        }
        taken.extend(numbers(from_fn(|| owner.pop())));
        assert_eq!(taken, Vec::from_iter(0..1000));
    }
}

#[test]
fn fifo_gives_a_thief_the_older_half_rounded_up_to_at_most_a_batch() {
    for (len, half) in [(0, 0), (1, 1), (2, 1), (7, 4), (5 * MAX_BATCH, MAX_BATCH)] {
        let entries = Entries::new(len);
        let queue = Fifo::starting_at(u64::MAX - 1);
        let owner = queue.own();
        (0..len).for_each(|number| owner.push(entries.make(number)));
        assert_eq!(steal_half(&queue), Vec::from_iter(0..half));
        assert_eq!(numbers(from_fn(|| queue.pop())), Vec::from_iter(half..len));
    }
}

#[test]
fn deque_keeps_both_ends_in_order_as_it_grows_across_the_wrap() {
    for start in STARTS {
        let entries = Entries::new(1000);
        let deque = Deque::starting_at(start);
        let (owner, mut expected) = (deque.own(), VecDeque::new());
        for number in 0..1000 {
            owner.push(entries.make(number));
            expected.push_back(number);
            match number % 7 {
                0 => assert_eq!(owner.pop().map(TestEntry::number), expected.pop_back()),
                3 => assert_eq!(steal(&deque), expected.pop_front()),
                _ => assert_eq!(deque.len(), expected.len()),
            }
        }
        assert!(
            expected
                .into_iter()
                .rev()
                .eq(numbers(from_fn(|| owner.pop())))
        );
        assert_eq!(steal(&deque), None);
    }
}

#[test]
fn deque_keeps_entries_below_a_mark_and_those_that_a_thief_declines() {
    let entries = Entries::new(3);
    let deque = Deque::starting_at(u64::MAX - 1);
    let owner = deque.own();
    owner.push(entries.make(0));
    let mark = owner.mark();
    (1..3).for_each(|number| owner.push(entries.make(number)));
    assert_eq!(numbers(from_fn(|| owner.pop_since(mark))), [2, 1]);
    assert!(matches!(deque.steal(|| false), Steal::Empty));
    assert_eq!(steal(&deque), Some(0));
}

#[test]
fn deque_shrinks_only_once_it_is_empty() {
    let entries = Entries::new(BURST);
    let deque = Deque::default();
    let owner = deque.own();
    let at_rest = owner.0.capacity();
    (0..BURST).for_each(|number| owner.push(entries.make(number)));
    (1..BURST).for_each(|_| drop(owner.pop()));
    owner.shrink();
    assert!(owner.0.capacity() >= BURST);
    assert_eq!(steal(&deque), Some(0));
    owner.shrink();
    assert_eq!(owner.0.capacity(), at_rest);
}

/// Has thieves call `steal`, which returns how many entries it took, during many bursts. Each of
/// those calls `push` with its numbers, and then `drain`.
fn bursts_under_thieves(steal: impl Fn() -> usize + Sync, push: impl Fn(usize), drain: impl Fn()) {
    let (stolen, done) = (AtomicUsize::new(0), AtomicBool::new(false));
    let thief = || {
        while !done.load(Relaxed) {
            match steal() {
                0 => thread::yield_now(),
                count => _ = stolen.fetch_add(count, Relaxed),
            }
        }
    };
    let burst = |burst| {
        let before = stolen.load(Relaxed);
        (burst * BURST..(burst + 1) * BURST).for_each(&push);
        // So that thieves take part even on one core.
        while stolen.load(Relaxed) == before {
            thread::yield_now();
        }
        drain();
    };
    thread::scope(|scope| {
        (0..3).for_each(|_| drop(scope.spawn(thief)));
        let outcome = catch(|| (0..BURSTS).for_each(burst));
        done.store(true, Relaxed);
        assert!(outcome.is_ok());
    });
}

#[test]
fn deque_gives_each_entry_once_through_bursts_under_thieves() {
    let entries = Entries::new(BURSTS * BURST);
    let deque = Deque::starting_at(u64::MAX - BURST as u64);
    let owner = deque.own();
    let drain = || {
        while owner.pop().is_some() {}
        owner.shrink();
    };
    let push = |number| owner.push(entries.make(number));
    bursts_under_thieves(|| steal(&deque).iter().len(), push, drain);
    entries.assert_each_taken_once();
}

#[test]
fn fifo_gives_each_entry_once_through_bursts_under_thieves() {
    let entries = Entries::new(BURSTS * BURST);
    let queue = Fifo::starting_at(u64::MAX - BURST as u64);
    let owner = queue.own();
    let drain = || {
        assert!(numbers(from_fn(|| owner.pop())).is_sorted());
        owner.shrink();
    };
    let push = |number| owner.push(entries.make(number));
    bursts_under_thieves(|| steal_half(&queue).len(), push, drain);
    entries.assert_each_taken_once();
}

#[test]
fn a_dropped_queue_drops_its_entries() {
    let entries = Entries::new(9);
    {
        let (deque, queue, ring) = (Deque::default(), Fifo::default(), Ring::new(2));
        let (stack, slot) = (Stack::default(), Slot::default());
        for first in [0, 4] {
            deque.own().push(entries.make(first));
            queue.own().push(entries.make(first + 1));
            assert!(ring.push(entries.make(first + 2)).is_ok());
            assert!(stack.push(entries.make(first + 3)).is_ok());
        }
        assert!(slot.replace(entries.make(8)).is_none());
    }
    entries.assert_each_taken_once();
}

#[test]
#[should_panic(expected = "one owner at a time")]
fn deque_refuses_a_second_owner() {
    let deque = Deque::<TestEntry<'_>>::default();
    let _owners = (deque.own(), deque.own());
}

#[test]
fn lease_table_lends_the_lowest_free_place_and_scans_no_further_than_it_must() {
    let table = LeaseTable::<u8>::new(2);
    let [second, third, fourth] = [(); 3].map(|()| table.lease());
    assert_eq!([second.index(), third.index(), fourth.index()], [2, 3, 4]);
    drop(third);
    assert_eq!(table.iter().count(), 5);
    assert_eq!(table.lease().index(), 3);
    drop(fourth);
    assert_eq!(table.iter().count(), 3);
    drop(second);
    assert_eq!((table.iter().count(), table.all().count()), (2, 5));
}

#[test]
fn lease_table_scans_the_others_starting_behind_the_caller() {
    let table = LeaseTable::<AtomicUsize>::new(5);
    (0..5).for_each(|index| table.place(index).store(index, Relaxed));
    let others = |own| Vec::from_iter(table.others(own).map(|place| place.load(Relaxed)));
    assert_eq!(others(0), [1, 2, 3, 4]);
    assert_eq!(others(2), [3, 4, 0, 1]);
    assert_eq!(others(4), [0, 1, 2, 3]);
}

#[test]
fn lease_table_places_are_distinct_and_stay_put_as_it_grows() {
    let table = LeaseTable::<u8>::new(0);
    let leases = Vec::from_iter((0..1000).map(|_| table.lease()));
    let lent = Vec::from_iter(leases.iter().map(|lease| &raw const **lease));
    assert_eq!(lent, Vec::from_iter(table.iter().map(std::ptr::from_ref)));
    assert_eq!(HashSet::<_>::from_iter(lent).len(), 1000);
}

#[test]
fn lease_table_lends_no_place_to_two_threads_and_hides_none_from_a_scan() {
    let table = LeaseTable::<AtomicBool>::new(0);
    let borrow = || {
        for _ in 0..2000 {
            let lease = table.lease();
            assert!(!lease.swap(true, Relaxed));
            assert!(table.iter().any(|place| std::ptr::eq(place, &*lease)));
            lease.store(false, Relaxed);
        }
    };
    thread::scope(|scope| (0..4).for_each(|_| drop(scope.spawn(borrow))));
    assert!(table.all().count() <= 4);
}

#[test]
fn linked_list_keeps_its_order_whichever_node_leaves_and_however_often() {
    use super::{LinkedList, Links, Node};

    #[derive(Clone, Copy)]
    struct TestNode<'a>(usize, &'a [std::cell::Cell<Links<TestNode<'a>>>]);

    impl PartialEq for TestNode<'_> {
        fn eq(&self, other: &Self) -> bool {
            self.0 == other.0
        }
    }

    impl Node for TestNode<'_> {
        unsafe fn links<R>(self, edit: impl FnOnce(&mut Links<Self>) -> R) -> R {
            let mut links = self.1[self.0].take();
            let result = edit(&mut links);
            self.1[self.0].set(links);
            result
        }
    }

    let links: [_; 5] = Default::default();
    let (mut list, mut expected) = (LinkedList::default(), Vec::new());
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..2000 {
        let item = TestNode(rng.usize(..links.len()), &links);
        expected.retain(|&other| other != item.0);
        // SAFETY: the links outlive the list, and there is no other list.
        unsafe { list.remove(item) };
        if rng.bool() {
            expected.push(item.0);
            // SAFETY: as above, and the item has just been removed.
            unsafe { list.push(item) };
        }
        assert_eq!(list.oldest().map(|item| item.0), expected.first().copied());
    }
}
