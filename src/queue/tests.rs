//! The queues at their real sizes, on real threads.

use std::collections::{HashSet, VecDeque};
use std::iter::from_fn;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::thread;

use super::models::{Entries, Entry, numbers, steal};
use super::{Deque, Fifo, Ring, Roster, Slot, Stack, Steal, fifo};

/// Positions from which a queue soon passes a limit of the signed or unsigned integers.
const STARTS: [u64; 5] = [
    0,
    u32::MAX as u64 - 5,
    i64::MAX as u64 - 5,
    u64::MAX - 5,
    u64::MAX,
];

/// Fills a bounded queue until it refuses and empties a part, a little more on each lap.
fn check_laps<'a>(
    entries: &'a Entries,
    capacity: usize,
    push: impl Fn(Entry<'a>) -> Result<(), Entry<'a>>,
    pop: impl Fn() -> Option<Entry<'a>>,
    len: impl Fn() -> usize,
) {
    let (mut expected, mut fresh) = (VecDeque::new(), 0..);
    for lap in 1..=capacity {
        for number in fresh.by_ref().take(capacity - expected.len()) {
            assert!(push(entries.make(number)).is_ok());
            expected.push_back(number);
        }
        let extra = fresh.next().unwrap();
        assert_eq!(push(entries.make(extra)).map_err(Entry::number), Err(extra));
        for _ in 0..lap {
            assert_eq!(len(), expected.len());
            assert_eq!(pop().map(Entry::number), expected.pop_front());
        }
    }
    assert!(pop().is_none() && len() == 0);
}

#[test]
fn ring_keeps_its_order_and_its_bound_across_the_wrap() {
    for start in STARTS {
        let entries = Entries::new(64);
        let ring = Ring::starting_at(start, 8);
        check_laps(
            &entries,
            8,
            |it| ring.push(it),
            || ring.pop(),
            || ring.len(),
        );
    }
}

#[test]
fn fifo_keeps_its_order_and_its_bound_across_the_wrap() {
    for start in STARTS {
        let entries = Entries::new(fifo::CAPACITY.pow(2));
        let queue = Fifo::starting_at(start);
        let owner = queue.own();
        let push = |entry| owner.push(entry);
        check_laps(
            &entries,
            fifo::CAPACITY,
            push,
            || queue.pop(),
            || queue.len(),
        );
    }
}

#[test]
fn fifo_gives_a_thief_the_older_half_rounded_up() {
    for len in [0, 1, 2, 7, fifo::CAPACITY] {
        let entries = Entries::new(len);
        let queue = Fifo::starting_at(u64::MAX - 1);
        let owner = queue.own();
        assert!((0..len).all(|number| owner.push(entries.make(number)).is_ok()));
        let mut half = Vec::new();
        queue.steal_half(|entry| half.push(entry.number()));
        assert_eq!(half, Vec::from_iter(0..len.div_ceil(2)));
        let rest = numbers(from_fn(|| queue.pop()));
        assert_eq!(rest, Vec::from_iter(half.len()..len));
    }
}

#[test]
fn deque_keeps_both_ends_in_order_as_it_grows_across_the_wrap() {
    for start in STARTS {
        let entries = Entries::new(1000);
        let deque = Deque::starting_at(start);
        let (owner, mut expected) = (deque.own(), VecDeque::new());
        for number in 0..1000 {
            assert_eq!(owner.push(entries.make(number)), expected.len());
            expected.push_back(number);
            match number % 7 {
                0 => assert_eq!(owner.pop().map(Entry::number), expected.pop_back()),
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
    (1..3).for_each(|number| _ = owner.push(entries.make(number)));
    assert_eq!(numbers(from_fn(|| owner.pop_since(mark))), [2, 1]);
    assert!(matches!(deque.steal(|| false), Steal::Empty));
    assert_eq!(steal(&deque), Some(0));
}

#[test]
fn deque_shrinks_only_once_it_is_empty() {
    let entries = Entries::new(1000);
    let deque = Deque::default();
    let owner = deque.own();
    let at_rest = owner.capacity();
    (0..1000).for_each(|number| _ = owner.push(entries.make(number)));
    (1..1000).for_each(|_| drop(owner.pop()));
    owner.shrink();
    assert!(owner.capacity() >= 1000);
    assert_eq!(steal(&deque), Some(0));
    owner.shrink();
    assert_eq!(owner.capacity(), at_rest);
}

#[test]
fn deque_gives_each_entry_once_through_bursts_under_thieves() {
    const BURSTS: usize = 40;
    const BURST: usize = 4096;
    let entries = Entries::new(BURSTS * BURST);
    let deque = Deque::starting_at(u64::MAX - BURST as u64);
    let (stolen, done) = (AtomicUsize::new(0), AtomicBool::new(false));
    let thief = || {
        while !done.load(Relaxed) {
            match steal(&deque) {
                Some(_) => _ = stolen.fetch_add(1, Relaxed),
                None => thread::yield_now(),
            }
        }
    };
    let bursts = || {
        let (owner, mut largest) = (deque.own(), 0);
        for burst in 0..BURSTS {
            let before = stolen.load(Relaxed);
            let numbers = burst * BURST..(burst + 1) * BURST;
            numbers.for_each(|number| _ = owner.push(entries.make(number)));
            largest = largest.max(owner.capacity());
            // So that thieves take part even on one core.
            while stolen.load(Relaxed) == before {
                thread::yield_now();
            }
            while owner.pop().is_some() {}
            owner.shrink();
        }
        assert!(largest > owner.capacity(), "the deque never grew");
    };
    thread::scope(|scope| {
        (0..3).for_each(|_| drop(scope.spawn(thief)));
        let outcome = scope.spawn(bursts).join();
        done.store(true, Relaxed);
        outcome.unwrap();
    });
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
            assert!(queue.own().push(entries.make(first + 1)).is_ok());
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
    let deque = Deque::<Entry<'_>>::default();
    let _owners = (deque.own(), deque.own());
}

#[test]
#[should_panic(expected = "one owner at a time")]
fn fifo_refuses_a_second_owner() {
    let queue = Fifo::<Entry<'_>>::default();
    let _owners = (queue.own(), queue.own());
}

#[test]
fn roster_lends_the_lowest_free_place_and_scans_no_further_than_it_must() {
    let roster = Roster::<u8>::new(2);
    let [second, third, fourth] = [(); 3].map(|()| roster.lease());
    assert_eq!([second.index(), third.index(), fourth.index()], [2, 3, 4]);
    drop(third);
    assert_eq!(roster.iter().count(), 5);
    assert_eq!(roster.lease().index(), 3);
    drop(fourth);
    assert_eq!(roster.iter().count(), 3);
    drop(second);
    assert_eq!((roster.iter().count(), roster.all().count()), (2, 5));
}

#[test]
fn roster_scans_the_others_starting_behind_the_caller() {
    let roster = Roster::<AtomicUsize>::new(5);
    (0..5).for_each(|index| roster.place(index).store(index, Relaxed));
    let others = |own| Vec::from_iter(roster.others(own).map(|place| place.load(Relaxed)));
    assert_eq!(others(0), [1, 2, 3, 4]);
    assert_eq!(others(2), [3, 4, 0, 1]);
    assert_eq!(others(4), [0, 1, 2, 3]);
}

#[test]
fn roster_places_are_distinct_and_stay_put_as_it_grows() {
    let roster = Roster::<u8>::new(0);
    let leases = Vec::from_iter((0..1000).map(|_| roster.lease()));
    let lent = Vec::from_iter(leases.iter().map(|lease| &raw const **lease));
    assert_eq!(lent, Vec::from_iter(roster.iter().map(std::ptr::from_ref)));
    assert_eq!(HashSet::<_>::from_iter(lent).len(), 1000);
}

#[test]
fn roster_lends_no_place_to_two_threads_and_hides_none_from_a_scan() {
    let roster = Roster::<AtomicBool>::new(0);
    let borrow = || {
        for _ in 0..2000 {
            let lease = roster.lease();
            assert!(!lease.swap(true, Relaxed));
            assert!(roster.iter().any(|place| std::ptr::eq(place, &*lease)));
            lease.store(false, Relaxed);
        }
    };
    thread::scope(|scope| (0..4).for_each(|_| drop(scope.spawn(borrow))));
    assert!(roster.all().count() <= 4);
}
