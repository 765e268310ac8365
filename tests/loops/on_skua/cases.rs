//! One pipeline for each adaptor and consumer of rayon's, beside its serial result.

use std::collections::{BTreeMap, BTreeSet, BinaryHeap, HashMap, HashSet, LinkedList, VecDeque};
use std::sync::Mutex;

use rayon::iter::Either;
use rayon::prelude::*;
use skua::par::OnSkua;

/// Called with each index as its item enters a pipeline.
pub type Visit<'a> = &'a (dyn Fn(usize) + Sync);

pub struct Case {
    pub name: &'static str,
    /// Runs the pipeline on the numbers below a length, and asserts that its result is right.
    pub check: fn(usize, Visit<'_>),
}

/// In each row `$par` and `$ser` are the same numbers. `$raw` is `$par` before `on_skua`.
macro_rules! cases {
    (($par:ident, $raw:ident, $ser:ident, $len:ident)
     $($name:literal: $got:expr => $expected:expr;)*) => {
        #[allow(unused_variables, unused_mut)]
        pub const CASES: &[Case] = &[$(Case {
            name: $name,
            check: |$len, visit| {
                let $raw = (0..$len).into_par_iter().inspect(|&index| visit(index));
                let ($par, mut $ser) = ($raw.clone().on_skua(), 0..$len);
                assert_eq!($got, $expected, "{} of {} items", $name, $len);
            },
        }),*];
    };
}

fn all<T: Send>(items: impl ParallelIterator<Item = T>) -> Vec<T> {
    items.collect()
}

fn on<T: Send>(items: impl IndexedParallelIterator<Item = T>) -> Vec<T> {
    all(items.on_skua())
}

fn vec<T>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    Vec::from_iter(items)
}

/// What `run` passes to its argument, sorted.
fn seen(run: impl FnOnce(&(dyn Fn(usize) + Sync))) -> Vec<usize> {
    let seen = Mutex::new(BinaryHeap::new());
    run(&|n| seen.lock().unwrap().push(n));
    seen.into_inner().unwrap().into_sorted_vec()
}

fn push(mut items: Vec<usize>, n: usize) -> Vec<usize> {
    items.push(n);
    items
}

fn append(mut left: Vec<usize>, right: Vec<usize>) -> Vec<usize> {
    left.extend(right);
    left
}

fn third(n: &usize) -> bool {
    n % 3 == 2
}

/// Fails for one number, which only long input has.
fn checked(n: usize) -> Result<usize, usize> {
    if n == 77 { Err(n) } else { Ok(n) }
}

fn add_checked(sum: usize, n: usize) -> Result<usize, usize> {
    Ok(sum + checked(n)?)
}

fn side(n: usize) -> Either<usize, usize> {
    [Either::Right(n), Either::Left(n)][usize::from(third(&n))]
}

fn extended<C: ParallelExtend<T>, T: Send>(mut to: C, more: impl ParallelIterator<Item = T>) -> C {
    to.par_extend(more);
    to
}

cases! {
    (par, raw, ser, len)

    "for_each": seen(|see| par.for_each(see)) => vec(ser);
    "for_each_with": seen(|see| par.for_each_with(see, |see, n| see(n))) => vec(ser);
    "for_each_init": seen(|see| par.for_each_init(|| see, |see, n| see(n))) => vec(ser);
    "try_for_each": par.try_for_each(|n| checked(n).map(drop))
        => ser.try_for_each(|n| checked(n).map(drop));
    "try_for_each_with": par.try_for_each_with(77, |&mut bad, n| (n != bad).then_some(()))
        => (len <= 77).then_some(());
    "try_for_each_init": par.try_for_each_init(|| 77, |&mut bad, n| (n != bad).then_some(()))
        => (len <= 77).then_some(());
    "count": par.count() => len;

    "map": all(par.map(Box::new)) => vec(ser.map(Box::new));
    "map_with": all(par.map_with(3, |by, n| n * *by)) => vec(ser.map(|n| n * 3));
    "map_init": all(par.map_init(|| 3, |by, n| n * *by)) => vec(ser.map(|n| n * 3));
    "cloned": all(par.map(|n| &[4, 5][n % 2]).cloned()) => vec(ser.map(|n| 4 + n % 2));
    "copied": all(par.map(|n| &[4, 5][n % 2]).copied()) => vec(ser.map(|n| 4 + n % 2));
    "inspect": seen(|see| par.inspect(|&n| see(n)).for_each(drop)) => vec(ser);
    "update": all(par.update(|n| *n += 1)) => vec(1..=len);
    "filter": all(par.filter(third)) => vec(ser.filter(third));
    "filter_map": all(par.filter_map(|n| n.checked_sub(2))) => vec(0..len.saturating_sub(2));
    "flat_map": all(par.flat_map(|n| [n, n])) => vec(ser.flat_map(|n| [n, n]));
    "flat_map on skua": all(par.flat_map(|n| [n, n].into_par_iter().on_skua()))
        => vec(ser.flat_map(|n| [n, n]));
    "flat_map_iter": all(par.flat_map_iter(|n| [n, n])) => vec(ser.flat_map(|n| [n, n]));
    "flatten": all(par.map(|n| [n, n]).flatten()) => vec(ser.flat_map(|n| [n, n]));
    "flatten on skua": all(par.map(|n| [n, n].into_par_iter().on_skua()).flatten())
        => vec(ser.flat_map(|n| [n, n]));
    "flatten_iter": all(par.map(|n| [n, n]).flatten_iter()) => vec(ser.flat_map(|n| [n, n]));
    "chain": all(par.clone().chain(par)) => vec(ser.clone().chain(ser));
    "intersperse": all(par.intersperse(9)) => vec(ser.flat_map(|n| [9, n]).skip(1));
    "panic_fuse": all(par.panic_fuse()) => vec(ser);
    "while_some": all(par.map(Some).while_some()) => vec(ser);
    "while_some, ended": all(par.map(|n| checked(n).ok()).while_some()).contains(&77) => false;
    "take_any": par.take_any(50).count() => len.min(50);
    "skip_any": par.skip_any(50).count() => len.saturating_sub(50);
    "take_any_while": all(par.take_any_while(|&n| n < len)) => vec(ser);
    "skip_any_while": all(par.skip_any_while(|&n| n > len)) => vec(ser);

    "reduce": par.map(|n| vec![n]).reduce(Vec::new, append) => vec(ser);
    "reduce_with": par.map(|n| vec![n]).reduce_with(append) => (len > 0).then(|| vec(ser));
    "try_reduce": par.map(checked).try_reduce(|| 0, |a, b| Ok(a + b)) => ser.map(checked).sum();
    "try_reduce_with": par.map(checked).try_reduce_with(|a, b| Ok(a + b))
        => (len > 0).then(|| ser.map(checked).sum());
    "fold": all(par.fold(Vec::new, push)).concat() => vec(ser);
    "fold_with": all(par.fold_with(Vec::new(), push)).concat() => vec(ser);
    "try_fold": par.try_fold(|| 0, add_checked).sum::<Result<usize, _>>()
        => ser.map(checked).sum();
    "try_fold_with": par.try_fold_with(0, add_checked).sum::<Result<usize, _>>()
        => ser.map(checked).sum();
    "sum": par.sum::<usize>() => ser.sum();
    "product": par.map(|n| if third(&n) { -1 } else { 1 }).product::<i32>()
        => (-1_i32).pow(len as u32 / 3);
    "min": par.min() => ser.min();
    "min_by": par.min_by(|a, b| (a % 5).cmp(&(b % 5))) => ser.min_by(|a, b| (a % 5).cmp(&(b % 5)));
    "min_by_key": par.min_by_key(|n| n % 5) => ser.min_by_key(|n| n % 5);
    "max": par.max() => ser.max();
    "max_by": par.max_by(|a, b| (a % 5).cmp(&(b % 5))) => ser.max_by(|a, b| (a % 5).cmp(&(b % 5)));
    "max_by_key": par.max_by_key(|n| n % 5) => ser.max_by_key(|n| n % 5);

    "find_any": par.find_any(|&n| n == 77) => ser.find(|&n| n == 77);
    "find_first": par.find_first(third) => ser.find(third);
    "find_last": par.find_last(|&n| n < 2) => ser.rfind(|&n| n < 2);
    "find_map_any": par.find_map_any(|n| checked(n).err()) => ser.find(|&n| n == 77);
    "find_map_first": par.find_map_first(|n| n.checked_sub(2))
        => ser.find_map(|n| n.checked_sub(2));
    "find_map_last": par.find_map_last(|n| 1_usize.checked_sub(n))
        => ser.rev().find_map(|n| 1_usize.checked_sub(n));
    "any": par.any(|n| n == 77) => len > 77;
    "all": par.all(|n| n != 77) => len <= 77;

    "collect a Vec": all(par) => vec(ser);
    "collect a VecDeque": par.collect::<VecDeque<_>>() => vec(ser);
    "collect a LinkedList": vec(par.collect::<LinkedList<_>>()) => vec(ser);
    "collect a BinaryHeap": par.collect::<BinaryHeap<_>>().into_sorted_vec() => vec(ser);
    "collect a Box": *par.collect::<Box<[_]>>() => *vec(ser);
    "collect a BTreeSet": par.collect::<BTreeSet<_>>() => ser.collect();
    "collect a HashSet": par.collect::<HashSet<_>>() => ser.collect();
    "collect a BTreeMap": par.map(|n| (n % 9, n)).collect::<BTreeMap<_, _>>()
        => ser.map(|n| (n % 9, n)).collect();
    "collect a HashMap": par.map(|n| (n % 9, n)).collect::<HashMap<_, _>>()
        => ser.map(|n| (n % 9, n)).collect();
    "collect a String": par.map(|n| n.to_string()).collect::<String>()
        => ser.map(|n| n.to_string()).collect::<String>();
    "collect a Result": par.map(checked).collect::<Result<Vec<_>, _>>()
        => ser.map(checked).collect();
    "collect an Option": par.map(Some).collect::<Option<Vec<_>>>() => Some(vec(ser));
    "collect nothing": seen(|see| par.map(see).collect()) => vec(ser);
    "collect_vec_list": vec(par.collect_vec_list()).concat() => vec(ser);
    "par_extend": extended(vec![9], par) => vec([9].into_iter().chain(ser));
    "unzip": par.map(|n| (n, !n)).unzip::<_, _, Vec<_>, Vec<_>>() => ser.map(|n| (n, !n)).unzip();
    "partition": par.partition::<Vec<_>, Vec<_>, _>(third) => ser.partition(third);
    "partition_map": par.partition_map::<Vec<_>, Vec<_>, _, _, _>(side)
        => ser.partition(third);

    "chain, before": on(raw.chain(0..2)) => vec(ser.chain(0..2));
    "chunks": on(raw.chunks(3)) => vec(vec(ser).chunks(3));
    "enumerate": on(raw.enumerate()) => vec(ser.enumerate());
    "fold_chunks": on(raw.fold_chunks(3, Vec::new, push)) => vec(vec(ser).chunks(3));
    "fold_chunks_with": on(raw.fold_chunks_with(3, Vec::new(), push)) => vec(vec(ser).chunks(3));
    "interleave": on(raw.interleave(0..len)) => vec(ser.flat_map(|n| [n, n]));
    "interleave_shortest": on(raw.interleave_shortest(0..len + 5)) => vec(ser.flat_map(|n| [n, n]));
    "rev": on(raw.rev()) => vec(ser.rev());
    "skip": on(raw.skip(1)) => vec(ser.skip(1));
    "step_by": on(raw.step_by(2)) => vec(ser.step_by(2));
    "take": on(raw.take(60)) => vec(ser.take(60));
    "with_max_len": on(raw.with_max_len(2)) => vec(ser);
    "with_min_len": on(raw.with_min_len(2)) => vec(ser);
    "zip": on(raw.zip(vec(1..99))) => vec(ser.zip(1..99));
    "zip_eq": on(raw.zip_eq(vec(ser.clone()).par_iter_mut().map(|n| *n)))
        => vec(ser.map(|n| (n, n)));
}
