//! The settings that build, program and play a sequence of pulses.

use super::{Pulser, SEQUENCE_PROGRAMMED, seconds};
use crate::service::Call;
use crate::{Data, Error, locked, run_blocking};
use pulser_engine::ErrorKind;
use pulser_engine::queue::ScriptCall;
use pulser_engine::session::RecordedStart;
use pulser_host::station::{CompiledSequence, End, Passes, SequenceSource};
use pulser_host::{DdsPulse, Diagnostic, Pulses, Readable, Shots, TtlPulse, Unit};
use std::num::{NonZeroU16, NonZeroU32};
use std::sync::Arc;
use std::time::Duration;

/// A call with more bytes than this is worked on beside the other requests.
const FEW_BYTES: usize = 16 << 10;
/// The most bytes in a call, which is what the most pulses in a sequence could take.
const MOST_BYTES: usize = 20 << 20;

/// How often a wait looks whether a stop is queued behind it.
const RECHECK_INTERVAL: Duration = Duration::from_millis(20);

type Done = Result<(), Error>;

fn no_sequence() -> Error {
    Error::new("error: this context has no sequence; call New Sequence first")
}

fn dds_pulses(data: &Data) -> Result<Vec<DdsPulse>, Error> {
    fn each<T: crate::Flat>(
        data: &Data,
        make: impl Fn(T) -> DdsPulse,
    ) -> Result<Vec<DdsPulse>, Error> {
        Ok(data.get::<Vec<T>>()?.into_iter().map(make).collect())
    }
    let plain = |(channel, start, duration, megahertz, dbm)| DdsPulse {
        channel,
        start,
        duration,
        megahertz,
        dbm,
        ..DdsPulse::default()
    };
    let phased = |(a, b, c, d, e, degrees)| DdsPulse { degrees, ..plain((a, b, c, d, e)) };
    if let Ok(pulses) = data.get::<Vec<(_, _, _, _, _, _, i32)>>() {
        return pulses.into_iter().map(|(a, b, c, d, e, f, profile)| match profile {
            0 => Ok(phased((a, b, c, d, e, f))),
            _ => Err(Error::new(format!("error: `{a}` has no profile {profile}: profiles belong to the older DDS boards, so give 0"))),
        }).collect();
    }
    each(data, |(a, b, c, d, e, f, megahertz_per_ms, db_per_ms)| DdsPulse {
        megahertz_per_ms,
        db_per_ms,
        ..phased((a, b, c, d, e, f))
    })
    .or_else(|_| each(data, phased))
    .or_else(|_| each(data, plain))
}

impl Pulser {
    pub(super) async fn new_sequence(&self, call: Call) -> Done {
        self.in_context(&call, |state| state.pulses = Some(Arc::default()));
        Ok(())
    }

    /// Changes a context's sequence. No other call of the context can come between taking it out and putting it back.
    async fn edit(&self, mut call: Call, edit: fn(&mut Pulses, &Unit, Data) -> Done) -> Done {
        let (unit, data) = (self.unit.clone(), std::mem::take(&mut call.data));
        let bytes = data.bytes().len();
        if bytes > MOST_BYTES {
            return Err(Error::new("error: these are more pulses than a sequence may have"));
        }
        let mut pulses =
            self.in_context(&call, |state| state.pulses.take()).ok_or_else(no_sequence)?;
        let work = move || Ok((edit(Arc::make_mut(&mut pulses), &unit, data), pulses));
        let (outcome, pulses) = if bytes > FEW_BYTES { run_blocking(work).await } else { work() }?;
        self.in_context(&call, |state| state.pulses = Some(pulses));
        outcome
    }

    pub(super) async fn add_ttl_pulses(&self, call: Call) -> Done {
        self.edit(call, |pulses, unit, data| {
            let new = data.get::<TtlPulse>().map(|pulse| vec![pulse]).or_else(|_| data.get())?;
            Ok(pulses.add_ttl(unit, &new)?)
        })
        .await
    }

    pub(super) async fn add_dds_pulses(&self, call: Call) -> Done {
        self.edit(call, |pulses, unit, data| Ok(pulses.add_dds(unit, &dds_pulses(&data)?)?)).await
    }

    pub(super) async fn extend_sequence_length(&self, call: Call) -> Done {
        self.edit(call, |pulses, unit, data| Ok(pulses.extend(unit, data.get()?)?)).await
    }

    /// Keeps a sequence's warnings for the context to fetch, and logs them unless they just were.
    pub(super) fn keep_warnings(&self, call: &Call, warnings: &[Diagnostic]) {
        let kinds: Vec<String> =
            warnings.iter().map(|warning| warning.message().to_owned()).collect();
        let warnings: Vec<String> = warnings.iter().map(Diagnostic::to_string).collect();
        if std::mem::replace(&mut locked(&self.latest).warnings, kinds.clone()) != kinds {
            warnings.iter().for_each(|warning| self.log(warning));
        }
        self.in_context(call, |state| state.warnings = warnings);
    }

    pub(super) async fn compile(
        &self,
        call: &Call,
        source: SequenceSource,
    ) -> Result<CompiledSequence, Error> {
        let (engine, cancel) = (self.engine.clone(), self.until_stop(call));
        let compiled = run_blocking(move || Ok(engine.compile_sequence(source, &cancel)?)).await?;
        self.keep_warnings(call, &Vec::from_iter(compiled.program().warnings_for(Shots::Endless)));
        Ok(compiled)
    }

    /// Compiles a sequence, and loads it as the programmed one.
    pub(super) async fn program(&self, call: &Call, source: SequenceSource) -> Done {
        let compiled = self.compile(call, source).await?;
        let turn = self.turn(call).await?;
        self.engine.call_until(self.until_stop(call), |station| station.program(compiled)).await?;
        turn.inspect(ScriptCall::keep_turn);
        Ok(())
    }

    pub(super) async fn program_sequence(&self, call: Call) -> Done {
        let pulses =
            self.in_context(&call, |state| state.pulses.clone()).ok_or_else(no_sequence)?;
        self.program(&call, SequenceSource::Pulses(pulses.clone())).await?;
        locked(&self.latest).pulses = Some(pulses);
        call.link.fire(SEQUENCE_PROGRAMMED, (call.context.0 as i32, call.context.1 as i32), None);
        Ok(())
    }

    async fn start(&self, call: &Call, passes: Passes) -> Done {
        let (engine, cancel) = (self.engine.clone(), self.until_stop(call));
        let (turn, destination) = (self.turn(call).await?, self.destination(call));
        let (started, notices) = run_blocking(move || {
            let mut notices = vec![];
            let tell = |notice: &Diagnostic| notices.push(notice.to_string());
            let started = match &destination {
                Some(destination) => {
                    engine.start_recorded(passes, destination, &cancel, tell).map(Some)
                }
                None => engine.start_programmed(passes, &cancel, tell).and(Ok(None)),
            };
            Ok((started, notices))
        })
        .await?;
        notices.iter().for_each(|notice| self.log(notice));
        let recorded = started?;
        turn.inspect(ScriptCall::keep_turn);
        recorded.map_or(Ok(()), |run| self.keep_recording(call, run))
    }

    fn keep_recording(&self, call: &Call, run: RecordedStart) -> Done {
        self.in_context(call, |state| state.folder = Some(run.folder().to_owned()));
        let log = self.log.clone();
        let record = move || {
            if let Some(error) = run.follow().filter(|error| error.kind() == ErrorKind::Storage) {
                log(&error.to_string());
            }
        };
        let mut recorders = locked(&self.recorders);
        recorders.retain(|thread| !thread.is_finished());
        recorders.push(std::thread::Builder::new().name("recorder".into()).spawn(record)?);
        Ok(())
    }

    pub(super) async fn start_infinite(&self, call: Call) -> Done {
        self.start(&call, Passes::Infinite).await
    }

    pub(super) async fn start_single(&self, call: Call) -> Done {
        self.start(&call, Passes::Single).await
    }

    pub(super) async fn start_number(&self, call: Call) -> Done {
        let count: u32 = call.data.get()?;
        let passes = NonZeroU32::new(count).filter(|count| NonZeroU16::try_from(*count).is_ok());
        let passes = passes.ok_or_else(|| {
            Error::new(format!("error: the passes are 1 to 65535, and not {count}"))
        })?;
        self.start(&call, Passes::Number(passes)).await
    }

    pub(super) async fn complete_infinite_iteration(&self, _: Call) -> Done {
        self.call(|station| station.complete_pass()).await
    }

    pub(super) async fn stop_sequence(&self, call: Call) -> Done {
        let _turn = self.queue().and_then(|queue| queue.script_stop(call.context));
        let left_on = self.engine.stop_as_of(call.arrived).await?;
        self.in_context(&call, |state| {
            let new: Vec<_> = left_on
                .iter()
                .map(Diagnostic::to_string)
                .filter(|own| !state.warnings.contains(own))
                .collect();
            state.warnings.extend(new);
        });
        Ok(())
    }

    pub(super) async fn wait_sequence_done(&self, call: Call) -> Result<bool, Error> {
        let timeout = match call.data.get::<()>() {
            Ok(()) => self.unit.conventions().longest_sequence.as_seconds(),
            Err(_) => seconds(call.data.clone())?,
        };
        let timeout = Duration::try_from_secs_f64(timeout.max(0.0)).unwrap_or(Duration::MAX);
        let mut view = self.engine.watch().clone();
        // A run stays done, or stopped, until the next start. Before any, the first is waited for.
        let run = view.borrow().progress.started.max(1);
        let overtaken = async {
            while !call.link.is_overtaken(call.context) {
                tokio::time::sleep(RECHECK_INTERVAL).await;
            }
        };
        let ended = tokio::select! {
            biased;
            ended = view.wait_for(|view| view.progress.ended >= run) => ended,
            _ = tokio::time::timeout(timeout, overtaken) => return Ok(false),
        };
        match &ended.map_err(|_| self.engine.gone())?.progress.end {
            End::Failed(cause) => Err(Error::new(format!("error: the run failed: {cause}"))),
            end => Ok(*end == End::Done),
        }
    }

    pub(super) async fn repetitions_completed(&self, _: Call) -> Result<u32, Error> {
        self.call(|station| Ok(station.progress().passes.try_into().unwrap_or(u32::MAX))).await
    }

    async fn readable(&self, call: &Call) -> Result<Readable, Error> {
        let pulses = match call.data.get() {
            Ok(true) => locked(&self.latest)
                .pulses
                .clone()
                .ok_or_else(|| Error::new("error: no sequence has been programmed")),
            _ => self.in_context(call, |state| state.pulses.clone()).ok_or_else(no_sequence),
        }?;
        let unit = self.controls(|controls| controls.applied_to(&self.unit))?;
        run_blocking(move || Ok(pulses.readable(&unit)?)).await
    }

    pub(super) async fn human_readable_ttl(&self, call: Call) -> Result<Data, Error> {
        let rows = self.readable(&call).await?.rows.into_iter().chain([Default::default()]);
        let rows = rows.map(|(time, levels)| {
            [time.as_seconds().to_string(), format!("{:032b}", levels.reverse_bits())]
        });
        Ok(Data::table(&rows.collect::<Vec<_>>()))
    }

    pub(super) async fn human_readable_dds(
        &self,
        call: Call,
    ) -> Result<Vec<(String, f64, f64)>, Error> {
        let words = self.readable(&call).await?.words.into_iter();
        Ok(words
            .map(|(board, megahertz, dbm)| (self.unit.dds_name(board).to_owned(), megahertz, dbm))
            .collect())
    }

    pub(super) async fn internal_reset_dds(&self, call: Call) -> Done {
        let _turn = self.turn(&call).await?;
        self.call(|station| station.rewind_boards()).await
    }

    pub(super) async fn internal_advance_dds(&self, call: Call) -> Done {
        let _turn = self.turn(&call).await?;
        self.call(|station| station.step_boards()).await
    }
}
