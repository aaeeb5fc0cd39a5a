//! The server named `Pulser`, with the settings that labs' scripts call.
//!
//! Only the sequence being built belongs to a context. All else is the station's, and has no owner.

mod campaign;
mod front;
mod language;
mod loan;
mod manual;
mod photons;
mod run;
mod sequence;
mod voltages;
mod worker;

pub use front::RfChange;
pub use worker::Worker;

use crate::service::{Call, Link, Service, Setting, settings};
use crate::wire::Tag;
use crate::{Context, Data, Error, Log, locked};
use pulser_engine::{ErrorKind, Handle};
use pulser_host::station::Controls;
use pulser_host::{Cancellation, DeviceError, Diagnostic, Pulses};
use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Instant;

/// The code of a refusal because a sequence has the unit.
pub const LOCKED: i32 = 1;

const STOP_SEQUENCE: u32 = 8;
const SWITCH_TOGGLED: u32 = 611_051;
const SEQUENCE_PROGRAMMED: u32 = 611_052;
const NEW_DDS_PARAMETER: u32 = 142_006;
const NEW_LINE_TRIGGER_PARAMETER: u32 = 142_007;
const NEW_VOLTAGE: u32 = 142_100;

/// What belongs to one context.
#[derive(Default)]
struct ContextState {
    pulses: Option<Arc<Pulses>>,
    /// The warnings on the last sequence that the context compiled.
    warnings: Vec<String>,
    /// The photons of a Run Sequence that failed.
    partial: Option<Data>,
    /// The waits of the last Run Sequence.
    waits: Vec<pulser_host::Wait>,
    /// Whether its runs are recorded, if it has said.
    records: Option<bool>,
    /// The result folder of its last run.
    folder: Option<PathBuf>,
}

/// The LabRAD server of one unit.
pub struct Pulser {
    unit: Arc<pulser_host::Unit>,
    /// Where sequence text may include files from.
    sequences: Option<PathBuf>,
    engine: Handle,
    contexts: Mutex<HashMap<Context, ContextState>>,
    /// The sequence that any context programmed last, and the warnings that were logged last.
    latest: Mutex<ContextState>,
    link: Mutex<Option<Link>>,
    queue: OnceLock<campaign::SharedQueue>,
    recording: OnceLock<campaign::Recording>,
    /// The threads that write the folders of started sequences.
    recorders: Mutex<Vec<std::thread::JoinHandle<()>>>,
    log: Log,
}

impl From<Diagnostic> for Error {
    fn from(error: Diagnostic) -> Self {
        Self::new(error.to_string())
    }
}

impl From<pulser_engine::Error> for Error {
    fn from(error: pulser_engine::Error) -> Self {
        let refusal = Self::new(error.to_string());
        if error.kind() == ErrorKind::Busy { refusal.with_code(LOCKED) } else { refusal }
    }
}

impl From<DeviceError> for Error {
    fn from(error: DeviceError) -> Self {
        pulser_engine::Error::from(error).into()
    }
}

impl Service for Pulser {
    const DESCRIPTION: &str = "Plays TTL and RF pulse sequences, and counts and tags photons.";
    const STOP: Option<u32> = Some(STOP_SEQUENCE);

    fn settings() -> Vec<Setting<Self>> {
        settings! {
            /// Begins an empty sequence in this context.
            [0] "New Sequence" "_" -> "_" = Self::new_sequence;
            /// Compiles this context's sequence and loads it. If it has DDS pulses, the DDS lock is set.
            [1] "Program Sequence" "?" -> "_" = Self::program_sequence;
            /// Plays the programmed sequence without end.
            [2] "Start Infinite" "_" -> "_" = Self::start_infinite;
            /// Makes the present pass of an infinite run its last, and returns at once.
            [3] "Complete Infinite Iteration" "_" -> "_" = Self::complete_infinite_iteration;
            /// Plays the programmed sequence once.
            [4] "Start Single" "_" -> "_" = Self::start_single;
            /// Adds a pulse: the channel, its start and its duration.
            [5] "Add TTL Pulse" "(sv[s]v[s])" -> "_" = Self::add_ttl_pulses;
            /// Adds all of these pulses, or none.
            [6] "Add TTL Pulses" "*(sv[s]v[s])" -> "_" = Self::add_ttl_pulses;
            /// Makes the sequence last at least until this time.
            [7] "Extend Sequence Length" "v[s]" -> "_" = Self::extend_sequence_length;
            /// Ends any run at the idle levels, any compiling and any slew, and clears the DDS lock.
            [STOP_SEQUENCE] "Stop Sequence" "_" -> "_" = Self::stop_sequence;
            /// Plays the programmed sequence 1 to 65535 times.
            [9] "Start Number" "w" -> "_" = Self::start_number;
            /// Rows of seconds and levels, channel 0 first, and a last row of zeros. With true, of the
            /// sequence that any context programmed last.
            [10] "Human Readable TTL" "_, b" -> "*2s" = Self::human_readable_ttl;
            /// Name, MHz and dBm of each board, before the first step and after each.
            [11] "Human Readable DDS" "_, b" -> "*(svv)" = Self::human_readable_dds;
            /// The name and the number of each TTL channel.
            [12] "Get Channels" "_" -> "*(sw)" = Self::get_channels;
            /// The same as Get Channels.
            [1012] "Get TTL Channels" "_" -> "*(sw)" = Self::get_channels;
            /// Holds a channel at the given or the remembered level.
            [13] "Switch Manual" "s, (sb)" -> "_" = Self::switch_manual;
            /// Lets a channel follow the sequence. The flag replaces its inversion.
            [14] "Switch Auto" "s, (sb)" -> "_" = Self::switch_auto;
            /// Whether a channel is manual, its manual level, and its manual and auto inversion.
            [15] "Get State" "s" -> "(bbbb)" = Self::get_state;
            /// True when the run is done, and false after the timeout in seconds or a stop.
            [16] "Wait Sequence Done" "_, v, v[s]" -> "b" = Self::wait_sequence_done;
            /// The finished passes of a looped run.
            [17] "Repeatitions Completed" "_" -> "w" = Self::repetitions_completed;
            /// The same as Repeatitions Completed.
            [1017] "Repetitions Completed" "_" -> "w" = Self::repetitions_completed;
            /// Normal or Differential. The next 3 readings are dropped.
            [21] "Set Mode" "s" -> "_" = Self::set_mode;
            /// The collection time, and the mode that it is for. The next 3 readings are dropped.
            [22] "Set Collection Time" "(vs), (v[s]s)" -> "_" = Self::set_collection_time;
            /// The least and the most collection time, in seconds.
            [23] "Get Collection Time" "_" -> "(vv)" = Self::get_collection_time;
            /// Drops the PMT readings that wait.
            [24] "Reset FIFO Normal" "_" -> "_" = Self::reset_fifo_normal;
            /// Takes the PMT readings that wait: kilocounts a second, ON or OFF, and Unix time.
            [25] "Get PMT Counts" "_" -> "*(vsv)" = Self::get_pmt_counts;
            /// Takes the count of each ReadoutCount window.
            [26] "Get Readout Counts" "_" -> "*v" = Self::get_readout_counts;
            /// Drops the readout counts that wait.
            [27] "Reset Readout Counts" "_" -> "_" = Self::reset_readout_counts;
            /// Normal or Differential.
            [28] "Get Collection Mode" "_" -> "s" = Self::get_collection_mode;
            /// Drops the time tags that wait.
            [31] "Reset Timetags" "_" -> "_" = Self::reset_timetags;
            /// Takes the time tags, each in seconds from the start of its pass.
            [32] "Get Timetags" "_" -> "*v" = Self::get_timetags;
            /// The step of the time tags, in seconds.
            [33] "Get TimeTag Resolution" "_" -> "v" = Self::get_timetag_resolution;
            /// The PMTs, of which there is one.
            [35] "Get PMT ID List" "_" -> "*i" = Self::get_pmt_id_list;
            /// The names of the DDS channels.
            [41] "Get DDS Channels" "_" -> "*s" = Self::get_dds_channels;
            /// Gets or sets a channel's manual amplitude.
            [43] "Amplitude" "_, s, (sv[dBm])" -> "v[dBm]" = Self::amplitude;
            /// Gets or sets a channel's manual frequency.
            [44] "Frequency" "_, s, (sv[MHz])" -> "v[MHz]" = Self::frequency;
            /// Adds all of these pulses, or none: name, start, duration, frequency and amplitude; then
            /// the phase; then the ramps in MHz/ms and dB/ms, or the profile 0.
            [45] "Add DDS Pulses" "*(sv[s]v[s]v[MHz]v[dBm]v[deg]v[MHz]v[dB]), *(sv[s]v[s]v[MHz]v[dBm]v[deg]i), *(sv[s]v[s]v[MHz]v[dBm]v[deg]), *(sv[s]v[s]v[MHz]v[dBm])" -> "_" = Self::add_dds_pulses;
            /// A channel's least and most amplitude, in dBm.
            [46] "Get DDS Amplitude Range" "_, s" -> "(vv)" = Self::get_dds_amplitude_range;
            /// A channel's least and most frequency, in MHz.
            [47] "Get DDS Frequency Range" "_, s" -> "(vv)" = Self::get_dds_frequency_range;
            /// Gets or sets whether a channel's manual RF is on.
            [48] "Output" "_, s, (sb)" -> "b" = Self::output;
            /// Lets the RF be set by hand again.
            [49] "Clear DDS Lock" "_" -> "_" = Self::clear_dds_lock;
            /// The least and the most delay after the mains edge.
            [60] "Get Line Trigger Limits" "_" -> "*v[us]" = Self::get_line_trigger_limits;
            /// Gets or sets whether each pass waits for the mains edge.
            [61] "Line Trigger State" "_, b" -> "b" = Self::line_trigger_state;
            /// Gets or sets the delay after that edge, in whole microseconds.
            [62] "Line Trigger Duration" "_, v[us]" -> "v[us]" = Self::line_trigger_duration;
            /// Puts every board back at its manual setting.
            [90] "Internal Reset DDS" "_" -> "_" = Self::internal_reset_dds;
            /// Moves the boards on by one word of the programmed sequence.
            [91] "Internal Advance DDS" "_" -> "_" = Self::internal_advance_dds;
            /// Sets every board up anew.
            [92] "Reinitialize DDS" "_" -> "_" = Self::reinitialize_dds;
            /// Compiles text in pulser's language, with pairs of a parameter and its value. Gives the
            /// length of a shot, and the warnings.
            [200] "Check Sequence" "s, (s?)" -> "(v[s]*s)" = Self::check_sequence;
            /// Loads such text as the programmed sequence.
            [201] "Load Sequence" "s, (s?)" -> "_" = Self::load_sequence;
            /// Plays such text for some shots, and waits. Gives for each name of a count its shots and
            /// photons, and then the shots and the seconds of the tags.
            [202] "Run Sequence" "s, (si), (sw), (si?), (sw?)" -> "(*(s(*w*w))(*w*v))" = Self::run_sequence;
            /// What this context's last Run Sequence had when it failed or was stopped.
            [203] "Get Partial Result" "_" -> "(*(s(*w*w))(*w*v))" = Self::get_partial_result;
            /// The warnings on the sequence that this context compiled last.
            [204] "Get Warnings" "_" -> "*s" = Self::get_warnings;
            /// The waits of this context's last Run Sequence: the shot of each, the seconds that it
            /// waited, and whether it timed out.
            [205] "Get Waits" "_" -> "(*w*v*b)" = Self::get_waits;
            /// Gets or sets whether each run of this context leaves a result folder.
            [206] "Record Runs" "_, b" -> "b" = Self::record_runs;
            /// The result folder of this context's last run.
            [207] "Get Result Folder" "_" -> "s" = Self::get_result_folder;
            /// Gets or sets one of the lab's stored values.
            [208] "Stored Value" "s, (s?)" -> "?" = Self::stored_value;
            /// Adds a job to the queue, as JSON like the console's route takes, and gives its number.
            [220] "Queue Job" "s" -> "w" = Self::queue_job;
            /// The queue's jobs, as JSON like the console's route gives.
            [221] "Get Queue" "_" -> "s" = Self::get_queue;
            /// The name of each static voltage, and its least and most volts.
            [210] "Get Voltage Channels" "_" -> "*(svv)" = Self::get_voltage_channels;
            /// Gets or sets a static voltage. It returns when any slew is over, with the value reached.
            [211] "Voltage" "s, (sv[V])" -> "v[V]" = Self::voltage;
            /// Sets all of these static voltages together, or none.
            [212] "Set Voltages" "*(sv[V])" -> "_" = Self::set_voltages;
            /// Lends the unit to this context, to run among other units. It takes the text of the unit file.
            [300] "Borrow Unit" "s" -> "_" = Self::borrow_unit;
            /// Ends that loan, with any run, and brings the manual settings back.
            [301] "Return Unit" "_" -> "_" = Self::return_unit;
            /// For the borrower: sets the 32 wire-ins.
            [302] "Set Wires" "*w" -> "_" = Self::set_wires;
            /// For the borrower: samples the 32 wire-outs.
            [303] "Get Wires" "_" -> "*w" = Self::get_wires;
            /// For the borrower: writes these bytes to the pipe with this address.
            [304] "Write Pipe" "(wy)" -> "_" = Self::write_pipe;
            /// For the borrower: reads so many bytes from the pipe with this address.
            [305] "Read Pipe" "(ww)" -> "y" = Self::read_pipe;
            /// Sends (sv[V]) to other contexts: the channel and its voltage.
            [NEW_VOLTAGE] "signal: new voltage" "w, _" -> "_";
            /// Sends (ss) to other contexts: the channel, and ManualOn, ManualOff or Auto.
            [SWITCH_TOGGLED] "signal: switch toggled" "w, _" -> "_";
            /// Sends (ssv) to other contexts: the channel; amplitude, frequency or state; and the value.
            [NEW_DDS_PARAMETER] "signal: new dds parameter" "w, _" -> "_";
            /// Sends (bv[us]) to other contexts: the state and the delay.
            [NEW_LINE_TRIGGER_PARAMETER] "signal: new line trigger parameter" "w, _" -> "_";
            /// Sends (ii), the context that has programmed a sequence.
            [SEQUENCE_PROGRAMMED] "signal: sequence programmed" "w, _" -> "_";
        }
    }

    fn expire(&self, context: Context) {
        locked(&self.contexts).remove(&context);
        drop(self.engine.take_back(context));
        self.queue().inspect(|queue| queue.script_gone(context));
    }

    fn stop_at_once(&self, arrived: Instant) {
        self.queue().inspect(|queue| queue.stop_playing());
        drop(self.engine.stop_as_of(arrived));
    }

    fn connect(&self, link: &Link) {
        *locked(&self.link) = Some(link.clone());
    }
}

impl Pulser {
    /// Makes the server for a session's unit. Sequence text may include files from the folder `sequences`.
    pub fn on(engine: Handle, sequences: Option<PathBuf>, log: Log) -> Arc<Self> {
        Self::with_unit(engine.clone(), engine.unit().clone(), sequences, log)
    }

    fn with_unit(
        engine: Handle,
        unit: Arc<pulser_host::Unit>,
        sequences: Option<PathBuf>,
        log: Log,
    ) -> Arc<Self> {
        let (contexts, latest, link, queue, recording, recorders) = Default::default();
        Arc::new(Self {
            unit,
            sequences,
            engine,
            contexts,
            latest,
            link,
            queue,
            recording,
            recorders,
            log,
        })
    }

    /// Tells the operator, and all who listen to `signal: log`.
    pub fn log(&self, line: &str) {
        (self.log)(line);
        locked(&self.link).iter().for_each(|link| link.log(line));
    }

    /// Stops all, and ends the unit's thread.
    pub fn close(&self) {
        self.engine.close();
    }

    /// Waits until each started sequence has closed its result folder. They must have been stopped.
    pub fn wait_for_folders(&self) {
        std::mem::take(&mut *locked(&self.recorders))
            .into_iter()
            .for_each(|thread| drop(thread.join()));
    }

    fn controls<T>(&self, read: impl FnOnce(&Controls) -> T) -> T {
        read(&self.engine.watch().borrow().controls)
    }

    /// The cancellation that any stop requests which arrived after this call.
    fn until_stop(&self, call: &Call) -> Cancellation {
        self.engine.until_stop_after(call.arrived)
    }

    /// The same, and a stop that waits behind this very call, as after Ctrl-C in a script.
    fn until_stop_or_ctrl_c(&self, call: &Call) -> Cancellation {
        let (link, context) = (call.link.clone(), call.context);
        self.until_stop(call)
            .or(&Cancellation::when(move || link.is_followed_by(context, STOP_SEQUENCE)))
    }

    fn in_context<T>(&self, call: &Call, act: impl FnOnce(&mut ContextState) -> T) -> T {
        act(locked(&self.contexts).entry(call.context).or_default())
    }
}

/// A time in any unit, or a bare number of seconds.
fn seconds(time: Data) -> Result<f64, Error> {
    match time.tag() {
        Tag::Value(Some(unit)) if !unit.is_empty() => {
            time.convert(&[Tag::Value(Some("s".into()))])?.get()
        }
        _ => time.get(),
    }
}
