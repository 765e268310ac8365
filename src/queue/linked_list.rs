//! An intrusive doubly linked list, for use under a lock.
//!
//! A timer or a task must be able to leave from the middle of a list, and joining one should not
//! allocate. So the links live in the node itself. The list owns nothing: whoever adds a node keeps
//! it alive and in place until it has been removed.

#![allow(unsafe_code)]

/// A copyable pointer to something that contains [`Links`].
pub(crate) trait Node: Copy + PartialEq {
    /// Calls `edit` on the node's links, which are the same ones every time.
    ///
    /// # Safety
    /// The node is alive, and nothing else touches its links during the call.
    unsafe fn links<R>(self, edit: impl FnOnce(&mut Links<Self>) -> R) -> R;
}

/// A node's neighbours. Both are `None` while it is in no list.
pub(crate) struct Links<N> {
    older: Option<N>,
    newer: Option<N>,
}

impl<N> Default for Links<N> {
    fn default() -> Self {
        Self {
            older: None,
            newer: None,
        }
    }
}

/// Nodes in the order in which they were added. `&mut self` guards the links of all of them.
pub(crate) struct LinkedList<N> {
    oldest: Option<N>,
    newest: Option<N>,
}

impl<N> Default for LinkedList<N> {
    fn default() -> Self {
        Self {
            oldest: None,
            newest: None,
        }
    }
}

impl<N: Node> LinkedList<N> {
    pub(crate) fn oldest(&self) -> Option<N> {
        self.oldest
    }

    pub(crate) fn newest(&self) -> Option<N> {
        self.newest
    }

    /// Adds `node` as the newest. It overwrites both links, so the node may come from a list that
    /// was abandoned, as the child of a `fork` abandons those that it inherits.
    ///
    /// # Safety
    /// `node` is in no list that is still used. Until it is removed it stays alive, and only this
    /// list touches its links.
    pub(crate) unsafe fn push(&mut self, node: N) {
        let older = self.newest.replace(node);
        // SAFETY: both nodes are now in this list, so they are alive and their links are ours.
        unsafe {
            node.links(|links| *links = Links { older, newer: None });
            match older {
                Some(older) => older.links(|links| links.newer = Some(node)),
                None => self.oldest = Some(node),
            }
        }
    }

    /// Takes `node` out. Does nothing if it is in no list.
    ///
    /// # Safety
    /// `node` is alive and in no other list, and nothing else touches its links during the call.
    pub(crate) unsafe fn remove(&mut self, node: N) {
        // SAFETY: the caller vouches for `node`, and its neighbours are in this list.
        unsafe {
            let Links { older, newer } = node.links(std::mem::take);
            match older {
                Some(older) => older.links(|links| links.newer = newer),
                None if self.oldest == Some(node) => self.oldest = newer,
                None => return,
            }
            match newer {
                Some(newer) => newer.links(|links| links.older = older),
                None => self.newest = older,
            }
        }
    }
}
