//! A prefetch for writing. It affects only speed, and does nothing except on x86-64, the one place
//! where its gain has been measured.

#![allow(unsafe_code)]

/// Asks for the two cache lines at `address`, to write to them soon. Any address will do.
#[inline]
pub(super) fn prefetch(address: *mut ()) {
    #[cfg(all(target_arch = "x86_64", not(miri)))]
    // SAFETY: a prefetch never faults, and changes nothing that a program can see. The intrinsic
    // would fetch only for reading unless the whole build enabled `prfchw`.
    unsafe {
        std::arch::asm!(
            "prefetchw [{0}]",
            "prefetchw [{0} + 64]",
            in(reg) address.addr(),
            options(nomem, nostack, preserves_flags),
        );
    }
    let _ = address;
}
