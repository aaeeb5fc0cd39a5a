//! Brings a run's batches from the unit's thread to another.

use super::Handle;
use crate::Error;
use pulser_host::station::{Ending, Listener};
use pulser_host::{Batch, Diagnostic};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

/// The records that may wait for a slow caller, before the unit's own buffers must hold the rest.
const MOST_RECORDS: usize = 1 << 19;
/// A batch counts as this many records besides its own.
const RECORDS_OF_A_BATCH: usize = 64;
/// Batches go to the caller at most this often, since waking its thread takes time from the unit's.
const SEND_INTERVAL: Duration = Duration::from_millis(2);
/// A run counts as waiting for an input after this many polls with none.
const WAITING_POLLS: u64 = 10;
/// A simulator that may wait for ever is slowed down after this many polls, about a minute of its time.
const UNTHROTTLED_POLLS: u64 = 250_000;

enum Message {
    Batch(Batch),
    End(Result<(), Error>),
}

fn records(batch: &Batch) -> usize {
    let own = |batch: &Batch| {
        batch.counts.len()
            + batch.tags.len()
            + batch.waits.len()
            + batch.pauses.len()
            + batch.pins.len()
    };
    [batch].into_iter().chain(&batch.others).map(own).sum()
}

/// Sends the batches that bring anything new from the unit's thread to the caller's.
struct Relay<E> {
    messages: mpsc::Sender<Message>,
    waiting_records: Arc<AtomicUsize>,
    /// The totals and flags of the last batch that brought anything new.
    sent: (u64, u64, bool, bool),
    unsent: Vec<Batch>,
    next_send: Instant,
    polls_waiting: u64,
    may_hang: bool,
    on_last_batch: E,
}

impl<E> Relay<E> {
    fn send(&mut self) {
        for batch in self.unsent.drain(..) {
            self.waiting_records.fetch_add(RECORDS_OF_A_BATCH + records(&batch), Relaxed);
            let _ = self.messages.send(Message::Batch(batch));
        }
        self.next_send = Instant::now() + SEND_INTERVAL;
    }
}

impl<E: Fn() + Send> Listener for Relay<E> {
    fn take(&mut self, mut batch: Batch) {
        self.polls_waiting =
            if batch.is_waiting && batch.waits.is_empty() { self.polls_waiting + 1 } else { 0 };
        batch.is_waiting = self.polls_waiting > WAITING_POLLS;
        if self.may_hang && self.polls_waiting > UNTHROTTLED_POLLS {
            std::thread::sleep(Duration::from_millis(1));
        }
        if batch.ended {
            (self.on_last_batch)();
        }
        let state = (batch.shots, batch.tags_lost, batch.is_waiting, batch.analyzer_full);
        if std::mem::replace(&mut self.sent, state) != state || batch.ended || records(&batch) > 0 {
            self.unsent.push(batch);
        }
        if !self.unsent.is_empty() && Instant::now() >= self.next_send {
            self.send();
        }
    }

    fn is_full(&self) -> bool {
        self.waiting_records.load(Relaxed) > MOST_RECORDS
    }

    fn end(&mut self, ending: Ending) {
        self.send();
        let _ = self.messages.send(Message::End(match ending {
            Ending::Done => Ok(()),
            Ending::Stopped => Err(Diagnostic::stopped().into()),
            Ending::Failed(error) => Err(error.into()),
        }));
    }
}

/// The far end of a relay.
pub(super) struct Batches {
    messages: mpsc::Receiver<Message>,
    waiting_records: Arc<AtomicUsize>,
}

/// Makes the listener for a run, and the end at which its batches arrive. `may_hang` slows a simulator down that
/// waits for ever, and `on_last_batch` is called on the unit's thread.
pub(super) fn relay(
    may_hang: bool,
    on_last_batch: impl Fn() + Send + 'static,
) -> (Box<dyn Listener>, Batches) {
    let ((sender, messages), waiting_records) = (mpsc::channel(), Arc::<AtomicUsize>::default());
    let relay = Relay {
        messages: sender,
        waiting_records: waiting_records.clone(),
        sent: Default::default(),
        unsent: vec![],
        next_send: Instant::now(),
        polls_waiting: 0,
        may_hang,
        on_last_batch,
    };
    (Box::new(relay), Batches { messages, waiting_records })
}

impl Batches {
    /// Hands out each batch, until the run has ended.
    pub fn follow(self, handle: &Handle, mut receive: impl FnMut(Batch)) -> Result<(), Error> {
        for message in self.messages {
            match message {
                Message::Batch(batch) => {
                    self.waiting_records.fetch_sub(RECORDS_OF_A_BATCH + records(&batch), Relaxed);
                    receive(batch);
                }
                Message::End(ended) => return ended,
            }
        }
        Err(handle.gone())
    }
}
