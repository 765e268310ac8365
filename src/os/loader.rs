//! Whether the calling thread keeps all other threads from starting and ending.
//!
//! Windows runs the destructors of thread-locals, and `DllMain`, under its *loader lock*. Every
//! thread takes that lock as it starts and as it ends. So a thread that holds it must not wait for
//! another to do either.

#![cfg_attr(all(windows, not(miri)), allow(unsafe_code))]

#[cfg(not(all(windows, not(miri))))]
pub(crate) fn holds_loader_lock() -> bool {
    false
}

#[cfg(all(windows, not(miri)))]
pub(crate) fn holds_loader_lock() -> bool {
    use std::ffi::c_void;

    /// Where the process environment block points to the lock. Microsoft's own
    /// `AuxUlibIsDLLSynchronizationHeld` is linked into programs with these offsets in it, so they
    /// cannot change.
    const LOADER_LOCK: usize = if usize::BITS > 32 { 0x110 } else { 0xA0 };

    // SAFETY: these are the signatures that `ntdll` gives them.
    #[link(name = "ntdll")]
    unsafe extern "system" {
        safe fn RtlGetCurrentPeb() -> *const c_void;
        fn RtlIsCriticalSectionLockedByThread(section: *mut c_void) -> u32;
    }

    // SAFETY: the block and the lock live as long as the process, and the pointer from one to the
    // other is set before any of its code runs.
    unsafe {
        let field = RtlGetCurrentPeb().byte_add(LOADER_LOCK);
        let lock = field.cast::<*mut c_void>().read();
        // Windows sets only the lowest byte of the result.
        !lock.is_null() && RtlIsCriticalSectionLockedByThread(lock) as u8 != 0
    }
}
