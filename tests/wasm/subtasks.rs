//! `join`, a scope's jobs, the loops and the sorts run on their caller.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use skua::{Scope, join, par, scope};

crate::cases! {
    a_recursion_of_joins_gives_its_result: None,
    a_long_chain_of_jobs_takes_no_stack: None,
    jobs_run_wherever_they_were_spawned: None,
    loops_visit_each_item_once: None,
    sorts_agree_with_std: None,
    block_in_place_calls_its_closure: None,
    a_job_s_panic_is_its_own: Some("from the job"),
}

/// Long enough that neither a loop nor a sort takes it in one piece.
const LEN: usize = 100_000;

fn a_recursion_of_joins_gives_its_result() {
    fn fibonacci(n: u32) -> u32 {
        if n < 2 {
            return n;
        }
        let (a, b) = join(|| fibonacci(n - 1), || fibonacci(n - 2));
        a + b
    }
    assert_eq!(fibonacci(24), 46_368);
}

fn a_long_chain_of_jobs_takes_no_stack() {
    fn link<'scope>(s: &'scope Scope<'scope, '_>, runs: &'scope AtomicUsize) {
        if runs.fetch_add(1, Relaxed) + 1 < LEN {
            s.spawn_job(|| link(s, runs));
        }
    }
    let runs = AtomicUsize::new(0);
    scope(|s| link(s, &runs));
    assert_eq!(runs.into_inner(), LEN);
}

fn jobs_run_wherever_they_were_spawned() {
    let runs = AtomicUsize::new(0);
    let count = || _ = runs.fetch_add(1, Relaxed);
    scope(|outer| {
        outer.spawn_job(count);
        join(|| outer.spawn_job(count), || outer.spawn_job(count));
        par::for_each(0..1000, |_| outer.spawn_job(count));
        // These jobs of the outer scope go through its inbox.
        scope(|inner| {
            outer.spawn_job(|| scope(|_| outer.spawn_job(count)));
            inner.spawn_job(|| outer.spawn_job(count));
            inner.spawn_job(count);
        });
    });
    assert_eq!(runs.into_inner(), 1006);
}

fn loops_visit_each_item_once() {
    let mut items = vec![0; LEN];
    par::for_each_mut(&mut items, |index, item| *item += index);
    par::chunks_mut(&mut items, 7, |_, chunk| {
        par::for_each_mut(chunk, |_, item| *item += 1);
    });
    let doubled = par::map(&items, |item| 2 * *item as u64);
    assert!((1..=LEN as u64).map(|n| 2 * n).eq(doubled.iter().copied()));
    let sum = par::reduce(0..LEN, || 0, |index| doubled[index], |a, b| a + b);
    assert_eq!(sum, LEN as u64 * (LEN as u64 + 1));
}

fn sorts_agree_with_std() {
    let items: Vec<_> = (0..LEN).map(|n| (n * 7919 % 1009, n)).collect();
    let (mut expected, mut stable, mut unstable) = (items.clone(), items.clone(), items);
    expected.sort();
    par::sort_by_key(&mut stable, |item| item.0);
    par::sort_unstable(&mut unstable);
    assert!(stable == expected && unstable == expected);
}

fn block_in_place_calls_its_closure() {
    assert_eq!(skua::block_in_place(|| 1), 1);
    assert!(!scope(|_| skua::block_in_place(skua::is_aborted)));
}

fn a_job_s_panic_is_its_own() {
    scope(|s| s.spawn_job(|| panic!("from the job")));
}
