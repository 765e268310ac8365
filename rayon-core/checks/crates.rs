//! Three crates that use rayon give the results of their serial forms, and start no thread of rayon's.

use std::sync::Mutex;
use std::thread;

use image::{Rgb, RgbImage};
use indexmap::IndexMap;
use ndarray::{Array2, Axis, Zip};
use rayon::prelude::*;

/// Passes a value on, and checks that this is one of skua's workers.
fn on_skua<T>(value: T) -> T {
    let index = rayon::current_thread_index().expect("rayon's closures have an index");
    assert_eq!(thread::current().name(), Some(&*format!("skua-{index}")));
    value
}

fn ndarray() {
    let start = Array2::from_shape_fn((200, 300), |(row, column)| (row * 7 + column) as u64);
    let mut squares = start.clone();
    squares.par_mapv_inplace(|n| on_skua(n * n));
    assert_eq!(squares, start.mapv(|n| n * n));

    let sums = Zip::from(&start).and(&squares);
    assert_eq!(
        sums.par_map_collect(|a, b| on_skua(a + b)),
        &start + &squares
    );

    let rows = start.axis_iter(Axis(0)).into_par_iter();
    let totals: Vec<u64> = rows.map(|row| on_skua(row.sum())).collect();
    assert_eq!(totals, start.sum_axis(Axis(1)).to_vec());
}

fn indexmap() {
    let entry = |n: u32| (n.wrapping_mul(2_654_435_761) % 5_000, n);
    let mut serial: IndexMap<u32, u32> = (0..20_000).map(entry).collect();
    let numbers = (0..20_000).into_par_iter();
    let mut parallel: IndexMap<u32, u32> = numbers.map(|n| on_skua(entry(n))).collect();
    assert!(parallel.iter().eq(&serial));

    serial.sort_keys();
    serial.values_mut().for_each(|value| *value += 1);
    parallel.par_sort_keys();
    (parallel.par_values_mut()).for_each(|value| *value += on_skua(1));
    assert!(parallel.iter().eq(&serial));
}

fn image() {
    let pixel = |x: u32, y: u32| Rgb([x as u8, y as u8, (x ^ y) as u8]);
    let parallel = RgbImage::from_par_fn(256, 200, |x, y| on_skua(pixel(x, y)));
    assert_eq!(parallel, RgbImage::from_fn(256, 200, pixel));

    let red = Mutex::new(0);
    let add = |pixel: &Rgb<u8>| *red.lock().unwrap() += on_skua(u32::from(pixel[0]));
    parallel.par_pixels().for_each(add);
    assert_eq!(red.into_inner().unwrap(), 200 * (0..256).sum::<u32>());
}

/// A thread of rayon's has no name of its own, so Linux shows it under the program's.
#[cfg(target_os = "linux")]
fn every_other_thread_is_skuas() {
    let name = |task: std::fs::DirEntry| std::fs::read_to_string(task.path().join("comm")).ok();
    let others = || {
        let tasks = std::fs::read_dir("/proc/self/task").unwrap().flatten();
        let names = tasks.filter_map(name);
        Vec::from_iter(names.filter(|name| !name.starts_with("skua-")))
    };
    // A spare thread that has only just started has yet to name itself.
    let all_named = (0..500).any(|_| {
        thread::sleep(std::time::Duration::from_millis(10));
        others().len() == 1
    });
    assert!(all_named, "{:?}", others());
}

fn main() {
    ndarray();
    indexmap();
    image();
    #[cfg(target_os = "linux")]
    every_other_thread_is_skuas();
}
