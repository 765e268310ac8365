//! The cores that the calling thread may run on.

#![allow(unsafe_code)]

use libc::c_ulong;

/// Room for 8,192 cores, the most that Linux can be built for.
const WORDS: usize = 8192 / c_ulong::BITS as usize;

#[derive(PartialEq)]
pub(crate) struct Affinity(Box<[c_ulong; WORDS]>);

impl Affinity {
    /// A filter has to allow this call, since std makes it to count the cores, and glibc whenever std
    /// starts a thread.
    pub(crate) fn current() -> Option<Self> {
        let mut mask = Box::new([0; WORDS]);
        // SAFETY: the call writes at most as many bytes as the mask has.
        let result =
            unsafe { libc::sched_getaffinity(0, size_of_val(&*mask), mask.as_mut_ptr().cast()) };
        (result == 0).then_some(Self(mask))
    }

    pub(in crate::os) fn adopt(&self) {
        // SAFETY: the call reads at most as many bytes as the mask has.
        unsafe { libc::sched_setaffinity(0, size_of_val(&*self.0), self.0.as_ptr().cast()) };
    }
}
