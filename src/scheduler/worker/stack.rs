//! How deep a thread's stack is.

#![allow(unsafe_code)]

/// An address at about the present end of the stack.
#[inline(always)]
pub(super) fn end() -> usize {
    // The address sanitizer moves locals off the stack, so the register is read where it is known.
    #[cfg(all(any(target_arch = "x86_64", target_arch = "aarch64"), not(miri)))]
    {
        let end: usize;
        // SAFETY: it only copies the stack pointer.
        unsafe {
            #[cfg(target_arch = "x86_64")]
            std::arch::asm!("mov {:r}, rsp", out(reg) end, options(nomem, preserves_flags));
            #[cfg(target_arch = "aarch64")]
            std::arch::asm!("mov {:x}, sp", out(reg) end, options(nomem, preserves_flags));
        }
        end
    }
    #[cfg(not(all(any(target_arch = "x86_64", target_arch = "aarch64"), not(miri))))]
    {
        let local = 0_u8;
        std::hint::black_box(&raw const local).addr()
    }
}
