//! Starts a run, drains its photons as it goes, and checks it at the end.

use super::counts::CountDecoder;
use super::link::WHOLE_TRANSFER;
use super::tags::TagDecoder;
use super::{Driver, boards};
use crate::{DeviceError, FrontPanel, Program, Table, Time};
use pulser_protocol::Field;
use pulser_protocol::bus::Frame;
use pulser_protocol::command::{Commands, RUN_BOARDS, RUN_TAGS, control, register};
use pulser_protocol::record::{COUNT_FIFO_BITS, TAG_FIFO_BITS};
use pulser_protocol::status::{COUNT_PIPE, TAG_PIPE, link, run};
use std::num::NonZeroU32;
use std::time::Duration;

/// The longest pause between polls, which is how late a stop may come.
const LONGEST_PAUSE: Time = Time::ms(20);
/// The longest pause while photons are tagged. The buffer holds that much at 30 MHz.
const TAG_PAUSE: Time = Time::ms(1);

/// Tag records that USB moves in a microsecond, about.
const TAGS_PER_US: i64 = 10;

/// How long past its due time a shot may take before the board counts as stuck.
const PATIENCE: Time = Time::ms(2000);
/// The least that a poll takes.
const POLL: Time = Time::us(50);

const FAULTS: [(Field, &str); 5] = [
    (
        run::COUNTS_FULL,
        "counts came faster than USB could fetch them; use fewer gates, or keep them at least 1 us apart",
    ),
    (run::UNDERRUN, "the sequencer's fetch fell behind the outputs"),
    (run::BAD_INSTRUCTION, "the program memory holds a word that is no instruction"),
    (run::BUS_CLASH, "two backplane frames were due in one slot"),
    (run::UPLOAD_DROPPED, "something was uploaded during it"),
];

/// How many shots a run has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shots {
    /// This many.
    Exactly(NonZeroU32),
    /// Until it is stopped.
    Endless,
}

/// How to stop a run. The outputs go to their idle levels either way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    /// In the middle of the shot.
    Now,
    /// When the present shot is over.
    AfterShot,
}

/// The photons of one `count`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Count {
    /// From 0.
    pub shot: u64,
    /// An index into [`Program::count_names`].
    pub name: usize,
    /// The number of photons.
    pub photons: u64,
}

/// The time of one photon.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tag {
    /// From 0.
    pub shot: u64,
    /// From the shot's time 0, in steps of 2.5 ns.
    pub time: Time,
}

/// What a poll brought.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Batch {
    /// New counts, of finished shots only.
    pub counts: Vec<Count>,
    /// New tags. The last may belong to a shot that is not finished.
    pub tags: Vec<Tag>,
    /// The shots so far whose counts and tags have all been handed out.
    pub shots: u64,
    /// The photons so far whose tag found the buffer full.
    pub tags_lost: u64,
    /// The run is over, and this is its last batch.
    pub ended: bool,
    /// The link failed. This is all that was read before, also of shots beyond `shots`.
    pub salvaged: bool,
}

pub(super) struct Run {
    tables: Vec<Table>,
    counts: CountDecoder,
    tags: TagDecoder,
    /// The board's number of ended runs when this one began.
    earlier_runs: u64,
    wanted: Shots,
    period: Time,
    /// Shots played as of the last poll.
    played: u64,
    /// The time since the last shot ended, at least.
    silence: Time,
    /// What has been read and not handed out, with the totals so far.
    batch: Batch,
    /// The most tag records to read at once, so that the counts do not overflow meanwhile.
    most_tags: usize,
    stopped: Option<Stop>,
    /// The longest safe pause, and the one that is due before the next poll.
    longest_pause: Time,
    pause: Time,
}

impl<F: FrontPanel> Driver<F> {
    /// Plays a program, and gives each batch to `receive`, which may ask for a stop.
    pub fn run(
        &mut self,
        program: &Program,
        shots: Shots,
        mut receive: impl FnMut(&Batch) -> Option<Stop>,
    ) -> Result<(), DeviceError> {
        let mut follow = |driver: &mut Self| {
            driver.start(program, shots)?;
            loop {
                let batch = driver.poll()?;
                match (receive(&batch), batch.ended) {
                    (_, true) => return Ok(()),
                    (Some(stop), _) => driver.stop(stop)?,
                    (None, _) => {}
                }
            }
        };
        match follow(self) {
            Ok(()) => self.finish(),
            Err(error) => {
                self.abandon().map(|batch| receive(&batch));
                Err(error)
            }
        }
    }

    /// After an error: tries to stop the run, and gives what was read and not yet handed out.
    pub fn abandon(&mut self) -> Option<Batch> {
        self.memories = Default::default();
        let salvaged = self.run.take().map(|mut run| {
            // After a stop, the count that it cut short may be among them.
            run.batch.counts = run.counts.release(if run.stopped == Some(Stop::Now) {
                run.played
            } else {
                u64::MAX
            });
            Batch { ended: true, salvaged: true, ..run.batch }
        });
        if let Err(error) = self.link.reset().and_then(|()| self.halt()) {
            tracing::debug!("the run could not be stopped: {error}");
        }
        salvaged
    }

    /// Uploads what differs from the last program, checks the boards, and starts.
    /// A run that is still going is stopped first.
    pub fn start(&mut self, program: &Program, shots: Shots) -> Result<(), DeviceError> {
        self.halt()?;
        self.memories.load(&mut self.link, Some(program.words()), &program.tables)?;

        let boards = boards::mask(&program.tables);
        let mut commands = Commands::default();
        commands.write(
            register::SHOTS,
            if let Shots::Exactly(count) = shots { count.get() } else { 0 },
        );
        commands.write(
            register::RUN,
            (RUN_BOARDS.place(boards.into()) | RUN_TAGS.place(program.has_tags.into())) as u32,
        );
        commands.frames([Frame::Idle { boards }]);
        commands.write(register::ENTRY_POINT, 0);
        commands.strobe(control::START);
        // In this time an eighth of the count buffer fills at most.
        let count_pause = program
            .shortest_count
            .map(|gate| Time(gate.0.saturating_mul(1 << COUNT_FIFO_BITS >> 3)));
        let longest_pause = [count_pause, program.has_tags.then_some(TAG_PAUSE)]
            .into_iter()
            .flatten()
            .fold(LONGEST_PAUSE, Time::min);
        let run = Run {
            tables: program.tables.clone(),
            counts: CountDecoder::new(program),
            tags: TagDecoder::new(program.lead_in),
            earlier_runs: self.link.status.run(run::RUNS),
            wanted: shots,
            period: program.period,
            played: 0,
            silence: Time::ZERO,
            batch: Batch::default(),
            most_tags: count_pause
                .map_or(usize::MAX, |pause| {
                    (pause.0 / Time::us(1).0).saturating_mul(TAGS_PER_US) as usize
                })
                .max(WHOLE_TRANSFER),
            stopped: None,
            longest_pause,
            pause: Time::ZERO,
        };
        self.link.send(&commands)?;
        self.run = Some(run);
        Ok(())
    }

    /// Ends any run, and throws away the records that it left.
    fn halt(&mut self) -> Result<(), DeviceError> {
        self.run = None;
        if self.link.refresh()?.run(run::RUNNING) == 1 {
            self.send_stop(Stop::Now)?;
            self.link.wait_for(|status| status.run(run::RUNNING) == 0)?;
        }
        while self.link.drain(COUNT_PIPE, link::COUNTS)?.len()
            + self.link.drain(TAG_PIPE, link::TAGS)?.len()
            > 0
        {}
        Ok(())
    }

    fn send_stop(&mut self, stop: Stop) -> Result<(), DeviceError> {
        let mut commands = Commands::default();
        commands.strobe(if stop == Stop::Now { control::STOP } else { control::FINISH });
        self.link.send(&commands)
    }

    /// Asks the run to stop. Go on polling until it has ended.
    pub fn stop(&mut self, stop: Stop) -> Result<(), DeviceError> {
        let run = self.run.as_mut().ok_or(DeviceError::NotRunning)?;
        if run.stopped == Some(stop) || run.stopped == Some(Stop::Now) {
            return Ok(());
        }
        (run.stopped, run.pause) = (Some(stop), Time::ZERO);
        self.send_stop(stop)
    }

    /// Waits for as long as is safe, at most 20 ms, and fetches what has come.
    pub fn poll(&mut self) -> Result<Batch, DeviceError> {
        let run = self.run.as_mut().ok_or(DeviceError::NotRunning)?;
        self.link.panel.pause(Duration::from_nanos(run.pause.0 as u64 / 1000));
        let status = self.link.refresh()?;
        let ended = status.run(run::RUNS) != run.earlier_runs;
        // The records of these shots may have been on their way at the last poll, but not now.
        let earlier = run.played;
        run.played += status.run(run::SHOTS).wrapping_sub(earlier) & run::SHOTS.max();
        run.silence = if run.played == earlier {
            Time(run.silence.0 + run.pause.0 + POLL.0)
        } else {
            Time::ZERO
        };
        if !ended && run.silence.0 > 2 * run.period.0 + PATIENCE.0 {
            return Err(DeviceError::Unresponsive);
        }
        run.batch.tags_lost = status.run(run::TAGS_LOST);

        // Counts go first, and tags wait their turn: a lost tag is counted, but a lost count ends the run.
        let share = |waiting: usize, most: usize| match waiting.min(most) {
            _ if ended => waiting,
            few @ ..=WHOLE_TRANSFER => few,
            many => many - many % WHOLE_TRANSFER,
        };
        let [counts, tags] = [link::COUNTS, link::TAGS].map(|level| status.link(level) as usize);
        let (records, outcome) = self.link.read(COUNT_PIPE, share(counts, usize::MAX));
        records.into_iter().try_for_each(|record| run.counts.take(record)).and(outcome)?;
        let (records, outcome) = self.link.read(
            TAG_PIPE,
            share(tags, if counts > 3 << COUNT_FIFO_BITS >> 2 { 0 } else { run.most_tags }),
        );
        records
            .iter()
            .try_for_each(|record| run.tags.take(*record, &mut run.batch.tags))
            .and(outcome)?;

        let whole = match (ended, records.len() == tags) {
            (true, _) => run.played,
            (false, true) => earlier,
            (false, false) => run.tags.shots_passed().min(earlier),
        };
        run.batch.shots = run.counts.complete(whole).max(run.batch.shots);
        let left = match (run.wanted, run.stopped) {
            (_, Some(_)) => run.period,
            (Shots::Exactly(count), _) => {
                Time(run.period.0.saturating_mul(i64::from(count.get()) - run.played as i64))
            }
            (Shots::Endless, _) => Time::MAX,
        };
        let filling_fast = tags > 1 << TAG_FIFO_BITS >> 4
            || records.len() == run.most_tags
            || counts > 1 << COUNT_FIFO_BITS >> 2;
        run.pause =
            if filling_fast { Time::ZERO } else { left.clamp(Time::ZERO, run.longest_pause) };
        let (counts, tags) =
            (run.counts.release(run.batch.shots), std::mem::take(&mut run.batch.tags));
        Ok(Batch { counts, tags, ended, ..run.batch })
    }

    /// After the last batch: fails if the run stopped on a fault, or if a board did not follow it.
    pub fn finish(&mut self) -> Result<(), DeviceError> {
        let earlier_runs = self.run.as_ref().ok_or(DeviceError::NotRunning)?.earlier_runs;
        let status = self.link.status;
        let run =
            self.run.take_if(|_| status.run(run::RUNS) != earlier_runs).ok_or(DeviceError::Busy)?;
        if let Some((_, cause)) = FAULTS.iter().find(|(flag, _)| status.run(*flag) == 1) {
            return Err(DeviceError::Stopped(cause));
        }
        let cut_short =
            matches!(run.wanted, Shots::Exactly(count) if u64::from(count.get()) != run.played);
        if (cut_short && run.stopped.is_none()) || run.counts.complete(run.played) != run.played {
            return Err(DeviceError::BadData(
                "the counts of another number of shots than were asked for",
            ));
        }
        boards::check_run(
            &mut self.link,
            &run.tables,
            run.played..=run.played + u64::from(run.stopped == Some(Stop::Now)),
        )
    }
}
