//! The steps that run a node's children as forks.

use std::cmp::Ordering;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Mutex;

use skua::par;

use crate::interpreter::Call;
use crate::ledger::Value;

fn concat(mut left: Vec<Value>, right: Vec<Value>) -> Vec<Value> {
    left.extend(right);
    left
}

pub fn join_all(mut calls: Vec<Call>) -> Vec<Value> {
    if calls.len() < 2 {
        return calls.into_iter().map(Call::run).collect();
    }
    let right = calls.split_off(calls.len() / 2);
    let (left, right) = skua::join(|| join_all(calls), || join_all(right));
    concat(left, right)
}

pub fn in_a_scope(calls: Vec<Call>) -> Vec<Value> {
    let mut slots: Vec<_> = calls.iter().map(|_| None).collect();
    skua::scope(|scope| {
        for (call, slot) in calls.into_iter().zip(&mut slots) {
            if call.node.id % 2 == 0 {
                scope.spawn_job(|| *slot = Some(call.run()));
            } else {
                scope.spawn(async { *slot = Some(call.future().await) });
            }
        }
    });
    slots
        .into_iter()
        .map(|slot| slot.expect("every part ran"))
        .collect()
}

pub fn map(parent: &Call) -> Vec<Value> {
    par::map(&parent.node.children, |child| parent.part(child).run())
}

pub fn reduce(parent: &Call) -> Vec<Value> {
    let children = &parent.node.children;
    let item = |index| vec![parent.part(&children[index]).run()];
    par::reduce(0..children.len(), Vec::new, item, concat)
}

#[cfg(not(feature = "rayon"))]
pub use map as iterate;

#[cfg(feature = "rayon")]
pub fn iterate(parent: &Call) -> Vec<Value> {
    use rayon::prelude::*;
    use skua::par::OnSkua;

    let calls = parent.parts().into_par_iter().on_skua();
    match parent.node.id % 2 {
        0 => calls.map(Call::run).collect(),
        _ => calls.map(|call| vec![call.run()]).reduce(Vec::new, concat),
    }
}

/// A child that runs when its element is first compared.
struct Passenger {
    call: Mutex<Option<Call>>,
    value: Mutex<Option<Value>>,
}

struct Element<'a> {
    key: u16,
    place: usize,
    passenger: Option<&'a Passenger>,
}

impl Element<'_> {
    fn key(&self) -> u16 {
        if let Some(passenger) = self.passenger {
            let call = passenger.call.lock().unwrap().take();
            if let Some(value) = call.map(Call::run) {
                *passenger.value.lock().unwrap() = Some(value);
            }
        }
        self.key
    }
}

impl Ord for Element<'_> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.key().cmp(&other.key())
    }
}

impl PartialOrd for Element<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Element<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Element<'_> {}

/// Sorts at least `len` elements, among which the children are spread. The first three sorts are
/// the stable ones.
pub fn sort(parent: &Call, sort: u8, len: usize) -> Vec<Value> {
    let passengers = Vec::from_iter(parent.parts().into_iter().map(|call| Passenger {
        call: Mutex::new(Some(call)),
        value: Mutex::new(None),
    }));
    let len = len.max(passengers.len());
    let mut rng = fastrand::Rng::with_seed(parent.node.id as u64);
    let mut items = Vec::from_iter((0..len).map(|place| Element {
        key: rng.u16(..1000),
        place,
        passenger: None,
    }));
    let seats = items.iter_mut().step_by(len / passengers.len().max(1));
    for (item, passenger) in seats.zip(&passengers) {
        item.passenger = Some(passenger);
    }

    let outcome = panic::catch_unwind(AssertUnwindSafe(|| match sort {
        0 => par::sort(&mut items),
        1 => par::sort_by(&mut items, Element::cmp),
        2 => par::sort_by_key(&mut items, Element::key),
        3 => par::sort_unstable(&mut items),
        4 => par::sort_unstable_by(&mut items, Element::cmp),
        _ => par::sort_unstable_by_key(&mut items, Element::key),
    }));
    let (ledger, mut found) = (&parent.run.ledger, vec![false; len]);
    items.iter().for_each(|item| found[item.place] = true);
    ledger.check(!found.contains(&false), "a sort lost an element");
    outcome.unwrap_or_else(|payload| panic::resume_unwind(payload));
    let rank = |item: &Element| (item.key, if sort < 3 { item.place } else { 0 });
    ledger.check(items.is_sorted_by_key(rank), "a sort left disorder");

    let values = passengers.iter().map(|it| it.value.lock().unwrap().take());
    let values: Option<_> = values.collect();
    values.expect("every element was compared")
}
