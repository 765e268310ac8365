//! Models of `join` and `scope`. Most pools here have no worker: a guest plays the thief.

use std::panic::resume_unwind;
use std::ptr::NonNull;
use std::sync::Arc;

use super::{join, on_worker, scope};
use crate::scheduler::models::{announce, beside_worker, new_pool, spawn_job, stop, with_workers};
use crate::scheduler::{Call, LocalDeque, Scheduler, Wants, confined, current, global};
use crate::sleep::Latch;
use crate::sync::Ordering::Relaxed;
use crate::sync::staging::{Gate, Plain, Probe, Token, race, sometimes, stop_exploring};
use crate::sync::{AtomicBool, model, thread};
use crate::unwind::catch;

/// Tries once to take and run any subtask of the current pool, and returns whether it did.
fn steal() -> bool {
    global::with_deque(|deque| {
        deque
            .steal(None)
            .map(|subtask| deque.run(subtask))
            .is_some()
    })
}

/// Races two guests of a new pool.
fn guests<A, B: Send>(owner: impl FnOnce() -> A, thief: impl FnOnce() -> B + Send) -> (A, B) {
    let pool = new_pool(1);
    let results = as_guest(&pool, || race(owner, || as_guest(&pool, thief)));
    stop(&pool);
    results
}

fn as_guest<R>(pool: &Arc<Scheduler>, f: impl FnOnce() -> R) -> R {
    current::enter(pool, || global::with_deque(|_| f()))
}

/// Makes sure that a subtask is stolen.
#[derive(Default)]
struct Theft(Gate);

impl Theft {
    /// For the owner, once the subtask is on offer. Returns when the subtask has called `begun`.
    fn invite(&self) {
        self.0.meet(2);
    }

    fn attempt(&self) -> bool {
        self.0.wait_for(1);
        steal()
    }

    fn commit(&self) {
        assert!(self.attempt());
    }

    fn begun(&self) {
        self.0.arrive();
    }
}

/// A thief races the owner for the second half, and then races its way to sleep.
#[test]
fn join_runs_its_second_half_once_and_sees_its_work() {
    model(4, || {
        let (runs, drops) = (Plain::default(), Arc::default());
        let owner = || {
            let token = Token::new(&drops);
            let second = || (runs.bump(), token);
            drop(join(|| (), second));
            assert_eq!((runs.get(), drops.get()), (1, 1));
        };
        sometimes("the half was stolen", guests(owner, steal).1);
    });
}

/// The first half panics while a thief may have the second, which borrows the frame.
#[test]
fn join_unwinds_only_after_its_second_half_has_been_dropped() {
    model(3, || {
        let drops = Arc::default();
        let owner = || {
            let token = Token::new(&drops);
            let panics = || resume_unwind(Box::new(()));
            assert!(catch(|| join::<_, _, (), _>(panics, || token)).is_err());
            assert_eq!(drops.get(), 1);
        };
        sometimes("the half was stolen", guests(owner, steal).1);
    });
}

/// The thief joins inside the stolen half, and then joins for work of its own, as the owner waits.
#[test]
fn a_waiter_takes_subtasks_nested_in_its_half_and_no_later_ones() {
    model(3, || {
        let (theft, joined) = (Theft::default(), Gate::default());
        let owner = || {
            let second = || {
                theft.begun();
                join(|| (), || thread::current().id()).1
            };
            let ((), nested_on) = join(|| theft.invite(), second);
            sometimes("the waiter helped", nested_on == thread::current().id());
            joined.arrive();
        };
        guests(owner, || {
            theft.commit();
            assert_stays_here(|| joined.wait_for(1));
        });
    });
}

/// The thief runs the stolen half with an older half of its own still on offer.
#[test]
fn a_waiter_takes_no_subtask_that_was_offered_before_its_half_was_stolen() {
    model(3, || {
        let theft = Theft::default();
        let owner = || join(|| theft.invite(), || theft.begun());
        guests(owner, || assert_stays_here(|| theft.commit()));
    });
}

/// A stolen half blocks on a spawned job, which must go past the waiter to a sleepy worker.
#[test]
fn a_waiter_neither_runs_a_task_nor_keeps_it_from_a_worker() {
    model(1, || {
        let (pool, theft) = (new_pool(1), Theft::default());
        let waiter = thread::current().id();
        let second = || {
            theft.begun();
            let job = spawn_job(&pool, move || assert_ne!(thread::current().id(), waiter));
            job.wait().unwrap();
        };
        // Either the guest or the worker steals the half. If it is the worker, it runs the job too.
        let owner = || as_guest(&pool, || join(|| theft.invite(), second));
        with_workers(&pool, || {
            let (_, by_guest) = race(owner, || as_guest(&pool, || theft.attempt()));
            sometimes("the guest stole the half", by_guest);
        });
    });
}

/// A job that is spawned from a join half must not take the place of the other half.
#[test]
fn a_job_from_a_join_half_stays_out_of_the_deque() {
    model(2, || {
        let runs: [Plain; 2] = Default::default();
        let owner = || {
            scope(|s| join(|| s.spawn_job(|| runs[0].bump()), || runs[1].bump()));
            assert!(runs.iter().all(|runs| runs.get() == 1));
        };
        sometimes("the half was stolen", guests(owner, steal).1);
    });
}

/// Offers a half during `first`, and checks that no other thread takes it.
fn assert_stays_here(first: impl FnOnce() + Send) {
    let ((), ran_on) = join(first, || thread::current().id());
    assert_eq!(ran_on, thread::current().id());
}

/// A thief takes some of two jobs, and may end the last of them as the waiter falls asleep.
#[test]
fn a_scope_ends_after_its_last_job_and_sees_the_work_of_all() {
    model(2, || {
        let runs: [Plain; 2] = Default::default();
        let owner = || {
            scope(|s| runs.iter().for_each(|runs| s.spawn_job(|| runs.bump())));
            assert!(runs.iter().all(|runs| runs.get() == 1));
        };
        sometimes("a job was stolen", guests(owner, steal).1);
    });
}

/// A stolen job spawns from inside a join and blocks. With no worker, only the waiter can help.
#[test]
fn a_job_in_the_inbox_wakes_the_scopes_waiter() {
    model(1, || {
        let (theft, ran) = (Theft::default(), Gate::default());
        let owner = || {
            scope(|s| {
                s.spawn_job(|| {
                    theft.begun();
                    join(|| s.spawn_job(|| _ = ran.arrive()), || ());
                    ran.wait_for(1);
                });
                theft.invite();
            });
        };
        guests(owner, || theft.commit());
    });
}

/// A worker with the ticket races the waiter for a job in the inbox, and another job follows it.
#[test]
fn a_job_in_the_inbox_runs_once_and_within_its_scope() {
    model(1, || {
        let (pool, runs) = (new_pool(1), <[Plain; 2]>::default());
        with_workers(&pool, || {
            as_guest(&pool, || {
                scope(|s| {
                    let spawn = |index: usize| {
                        let runs = &runs[index];
                        s.spawn_job(|| runs.bump());
                    };
                    join(|| (0..2).for_each(spawn), || ());
                });
            });
            assert!(runs.iter().all(|runs| runs.get() == 1));
        });
    });
}

/// A ticket's wake is used up by a sleep that ends for no work, as it is when the waiter is pausing
/// between steals. With no worker, the waiter's next sleep must find the ticket by itself.
#[test]
fn a_waiter_does_not_sleep_on_a_ticket_whose_wake_is_used_up() {
    model(0, || {
        let (pool, runs) = (new_pool(1), Plain::default());
        as_guest(&pool, || {
            scope(|s| {
                join(|| s.spawn_job(|| runs.bump()), || ());
                global::with_deque(|deque| {
                    deque.parker().park(None);
                    let ticket = pool.tickets.take(None).expect("the job is in the inbox");
                    let call = ticket.call();
                    pool.post_ticket(ticket);
                    deque.sleep(call, &Latch::new(deque.parker()), || panic!("it slept"));
                });
            });
        });
        assert_eq!(runs.get(), 1);
        stop(&pool);
    });
}

/// The caller of `run` races the only worker's way to sleep, and then its own.
#[test]
fn a_handoff_reaches_a_worker_that_is_falling_asleep() {
    model(2, || {
        let (pool, runs) = (new_pool(1), Plain::default());
        with_workers(&pool, || {
            let ran_on = on_worker(&pool, Wants::CallsBack, || {
                (runs.bump(), thread::current().id())
            });
            assert_ne!(ran_on.1, thread::current().id());
            assert_eq!(runs.get(), 1);
        });
    });
}

/// The pool closes as the closure is handed over. The worker runs it, or else the caller does.
#[test]
fn a_handoff_that_races_shutdown_runs_once() {
    model(2, || {
        let (pool, runs) = (new_pool(1), Plain::default());
        let run = || {
            on_worker(&pool, Wants::CallsBack, || {
                (runs.bump(), thread::current().id())
            })
        };
        let close_and_work = || {
            pool.close();
            confined::work_on_this_thread(&pool, 0);
        };
        let (((), ran_on), ()) = race(run, close_and_work);
        sometimes("the worker ran it", ran_on != thread::current().id());
        sometimes("the caller ran it", ran_on == thread::current().id());
        assert_eq!(runs.get(), 1);
        stop(&pool);
    });
}

/// A guest tries to steal while the worker enters confined work, offers a half there, and leaves.
#[test]
fn a_guest_takes_the_half_before_confined_work_but_none_inside_it() {
    model(2, || {
        let pool = new_pool(1);
        let owner = || {
            as_guest(&pool, || {
                let first = || {
                    global::with_deque(|deque| {
                        deque.set_worker(Some(0));
                        deque.confine(|| assert_stays_here(|| ()));
                    });
                };
                join(first, || ());
            });
        };
        let ((), stole) = race(owner, || as_guest(&pool, || [steal(), steal()]));
        sometimes("the outer half was stolen", stole[0]);
        stop(&pool);
    });
}

/// The body blocks until its job has run, while the only worker falls asleep.
#[test]
fn a_scoped_job_reaches_a_worker_that_is_falling_asleep() {
    model(3, || {
        let (pool, ran) = (new_pool(1), Gate::default());
        with_workers(&pool, || {
            current::enter(&pool, || {
                scope(|s| {
                    s.spawn_job(|| _ = ran.arrive());
                    ran.wait_for(1);
                });
            });
        });
    });
}

/// The body panics while a worker polls a future that would never end.
#[test]
fn a_panic_in_a_scope_drops_its_futures_before_it_unwinds() {
    model(2, || {
        let (pool, probe) = (new_pool(1), Probe::new());
        with_workers(&pool, || {
            let panics = || {
                scope(|s| {
                    let future = probe.future();
                    s.spawn(async { drop(future.await) });
                    resume_unwind(Box::new(()))
                })
            };
            assert!(catch::<()>(|| current::enter(&pool, panics)).is_err());
            sometimes("the future was polled", probe.polls.get() > 0);
            assert_eq!(probe.future_drops.get(), 1);
        });
    });
}

/// The pool closes with a job on offer and another in the inbox, and its worker may take either.
#[test]
fn shutdown_cancels_no_scoped_job() {
    model(2, || {
        let (pool, runs) = (new_pool(1), <[Plain; 2]>::default());
        beside_worker(&pool, 0, || {
            current::enter(&pool, || {
                scope(|s| {
                    s.spawn_job(|| runs[0].bump());
                    join(|| s.spawn_job(|| runs[1].bump()), || pool.close());
                });
            });
            assert!(runs.iter().all(|runs| runs.get() == 1));
        });
        stop(&pool);
    });
}

/// The thief's half opens a scope, whose job only the waiter can run, as that falls asleep.
#[test]
fn a_sleeping_waiter_is_woken_for_the_subtasks_of_its_call() {
    model(2, || {
        let (theft, ran) = (Theft::default(), Gate::default());
        let second = || {
            theft.begun();
            scope(|s| {
                s.spawn_job(|| _ = ran.arrive());
                ran.wait_for(1);
            });
        };
        guests(|| join(|| theft.invite(), second), || theft.commit());
    });
}

/// The worker steals a half, and runs a job inside it whose own half is on offer meanwhile.
#[test]
fn a_waiter_takes_no_subtask_of_a_job_that_its_half_runs_inline() {
    model(1, || {
        let (pool, theft) = (new_pool(1), Theft::default());
        let second = || {
            theft.begun();
            spawn_job(&pool, || assert_stays_here(thread::yield_now))
                .wait()
                .unwrap();
        };
        with_workers(&pool, || {
            let offer = || {
                join(
                    || {
                        announce(&pool);
                        theft.invite()
                    },
                    second,
                )
            };
            as_guest(&pool, offer);
        });
    });
}

/// A join half blocks until the job that it spawned has run, while the only worker falls asleep.
#[test]
fn a_ticket_reaches_a_worker_that_is_falling_asleep() {
    model(2, || {
        let (pool, ran) = (new_pool(1), Gate::default());
        with_workers(&pool, || {
            as_guest(&pool, || {
                scope(|s| {
                    let first = || {
                        s.spawn_job(|| {
                            stop_exploring();
                            ran.arrive();
                        });
                        ran.wait_for(1);
                    };
                    join(first, || ());
                });
            });
        });
    });
}

/// Two scopes on one stack each have a ticket on offer, and the outer one has credit to spare.
#[test]
fn nested_scopes_keep_their_tickets_and_their_credit_apart() {
    model(1, || {
        let (runs, inner_ended) = (<[Plain; 3]>::default(), AtomicBool::new(false));
        let owner = || {
            let waiter = thread::current().id();
            let outer_job = || {
                assert!(thread::current().id() != waiter || inner_ended.load(Relaxed));
                runs[0].bump();
            };
            scope(|outer| {
                join(|| outer.spawn_job(outer_job), || ());
                outer.spawn_job(|| runs[1].bump());
                scope(|inner| join(|| inner.spawn_job(|| runs[2].bump()), || ()));
                assert_eq!(runs[2].get(), 1);
                inner_ended.store(true, Relaxed);
            });
            assert!(runs.iter().all(|runs| runs.get() == 1));
        };
        sometimes("a ticket was stolen", guests(owner, steal).1);
    });
}

/// A thread that has looked for waiters before must look again, if one has gone to sleep since or
/// if it serves another call by now.
#[test]
fn a_half_wakes_its_calls_waiter_whatever_was_offered_before() {
    fn call(place: &Gate) -> Call {
        Call(NonNull::from(place).cast())
    }

    for serves_another_first in [false, true] {
        model(2, move || {
            let (asleep, woken) = (Gate::default(), Gate::default());
            let waiter = |deque: &LocalDeque<'_>| {
                asleep.wait_for(1);
                let latch = Latch::new(deque.parker());
                deque.sleep(call(&woken), &latch, || asleep.arrive());
                woken.arrive();
            };
            let offer = || _ = join(|| (), || ());
            let offer_until_woken = || _ = join(|| woken.wait_for(1), || ());
            let thief = |deque: &LocalDeque<'_>| {
                if serves_another_first {
                    asleep.meet(2);
                    deque.serve(call(&asleep), offer);
                    deque.serve(call(&woken), offer_until_woken);
                } else {
                    deque.serve(call(&woken), || {
                        offer();
                        asleep.meet(2);
                        offer_until_woken();
                    });
                }
            };
            guests(|| global::with_deque(waiter), || global::with_deque(thief));
        });
    }
}
