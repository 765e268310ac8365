//! A crawler, which limits its fetches but not the pages that wait to be parsed.

use std::time::Duration;

use tokio::sync::Semaphore;

use super::cpu::burn;
use super::total;
use crate::suite::contenders::{Jobs, Timers};
use crate::suite::usage::status_bytes;

const PAGES: usize = 8_000;
const PAGE_BYTES: usize = 4_096;
const LINKS: usize = 8;
const FETCH: Duration = Duration::from_millis(1);
const PARSE_MICROS: u64 = 40;

static FETCHES: Semaphore = Semaphore::const_new(64);

/// The peak resident bytes of the process, after a crawl with a task for each page.
pub fn peak<E: Timers, J: Jobs>() -> f64 {
    assert_eq!(E::block_on(crawl::<E, J>(0)), PAGES);
    status_bytes("VmHWM:") as f64
}

/// Resolves to how many pages were reached from page `number`, with itself.
fn crawl<E: Timers, J: Jobs>(number: usize) -> E::Task<usize> {
    E::spawn(async move {
        let permit = FETCHES.acquire().await.expect("the semaphore stays open");
        E::sleep(FETCH).await;
        let page = vec![number; PAGE_BYTES / size_of::<usize>()];
        drop(permit);

        let links = J::offload(move || parse(&page)).await;
        1 + total(links.into_iter().map(crawl::<E, J>).collect()).await
    })
}

/// The numbers of the pages to which `page` links. The site is a tree.
fn parse(page: &[usize]) -> Vec<usize> {
    burn(PARSE_MICROS);
    let first = std::hint::black_box(page)[0] * LINKS + 1;
    (first..PAGES.min(first + LINKS)).collect()
}
