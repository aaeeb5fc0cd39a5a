//! Turns the edges of one DDS board into its settings, and the steps that play them.
//!
//! The table has the board's own loops, and the board counts their passes. So the steps are all
//! alike, and the main program may loop in quite another way.

use super::edge::{Edge, Edges, EventId};
use super::motion::{Positions, Ramps, times_to_aim};
use super::rf_words::{fade_setting, rf_setting, step_latency};
use super::scan::{StateMachine, scan};
use super::schedule::Step;
use super::track::{self, Item};
use super::waveforms::Shaped;
use super::{CYCLE, Context, Ps, fold};
use crate::program::route::Node;
use pulser_model::source::Origin;
use pulser_model::timeline::{Action, fade_cut_short};
use pulser_model::tone::Fade;
use pulser_model::unit::DdsChannel;
use pulser_model::{Diagnostic, PhaseMode, Time};
use pulser_protocol::entry::{Rate, Setting};
use pulser_protocol::timing::CHANGE_SPACING_PS;
use pulser_protocol::{BOARDS, LOOP_LEVELS};

const SPACING: Ps = CHANGE_SPACING_PS as Ps;

#[derive(Clone, Copy, Debug)]
pub enum RfChange {
    Begin(Request),
    End,
    Hold(Request),
    /// The ramps that are given by their time are aimed anew.
    Aim,
    ShotEnd,
}

/// What a statement asks of a board.
#[derive(Clone, Copy, Debug, Default)]
pub struct Request {
    setting: Setting,
    pub extras: Extras,
    /// The times of the frequency's and the gain's ramp, where the setting's rate only stands in for one.
    times: [Option<Ps>; 2],
    is_swept: bool,
}

/// The parts of a setting that need an extension entry. With the default, the setting has no extension.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Extras {
    pub mode: PhaseMode,
    pub shaped: Option<Shaped>,
}

/// The setting that one step plays, with its extras.
pub type StepSetting = (Setting, Extras);

/// A request, and the statement that makes it.
type Requested = (Request, Origin);

/// Works out what an event of this length asks of its board.
pub fn request(
    context: &Context,
    board: u8,
    action: Action,
    length: Ps,
) -> Result<Request, Diagnostic> {
    let (timeline, channel, none) =
        (context.timeline, &context.unit.dds[usize::from(board)], Request::default());
    let mut request = match action {
        Action::Tone { tone: Some(tone), .. } | Action::Set { tone, .. } => {
            let tone = &timeline.tones[tone];
            let shaped =
                tone.envelope.map(|envelope| Shaped::new(envelope, tone.amplitude, length));
            Request {
                setting: rf_setting(channel, tone)?,
                extras: Extras { mode: tone.phase_mode, shaped },
                times: tone.ramp_times.map(|time| Some(time?.0)),
                is_swept: tone.is_swept,
            }
        }
        Action::Off { fade: Some(fade), .. } => match timeline.fades[fade] {
            Fade::Rate(rate) => Request { setting: fade_setting(channel, Some(rate))?, ..none },
            Fade::Time(time) => Request { times: [None, Some(time.0)], ..none },
        },
        _ => none,
    };
    for (rate, time) in [&mut request.setting.frequency_rate, &mut request.setting.gain_rate]
        .into_iter()
        .zip(request.times)
    {
        *rate = time.map_or(*rate, |_| Rate::SLOWEST);
    }
    Ok(request)
}

/// Adds an edge wherever a ramp with a time is to be aimed anew, if a body of this length leaves the board alone till then.
pub fn add_aims(edges: &mut Edges<RfChange>, length: Ps) {
    let mut starts: Vec<Ps> = edges.iter().map(Item::start).collect();
    starts.sort_unstable();
    let mut aims = vec![];
    for item in edges.iter() {
        let Item::At(
            start,
            Edge { event, change: RfChange::Begin(request) | RfChange::Hold(request) },
        ) = *item
        else {
            continue;
        };
        let next = starts
            .get(starts.partition_point(|other| *other <= start))
            .map_or(length, |next| length.min(*next));
        let of_ramp =
            |time: Ps| times_to_aim(time).map(move |left| start + (time - left) / CYCLE * CYCLE);
        let times = request.times.into_iter().flatten().flat_map(of_ramp);
        let has_room = |time: &Ps| time + SPACING <= next && request.extras.shaped.is_none();
        aims.extend(
            times
                .filter(has_room)
                .map(|time| Item::At(time, Edge { event, change: RfChange::Aim })),
        );
    }
    edges.append(&mut aims);
}

#[derive(Clone, PartialEq)]
struct Board {
    address: u8,
    idle: Setting,
    present: Setting,
    /// Whether the present setting is a shaped pulse, whose gain is not that of the setting.
    is_shaped: bool,
    /// Whether something in this shot, or the idle setting, has given the board a frequency.
    has_frequency: bool,
    /// The statement of the tone that is playing.
    busy: Option<Origin>,
    /// The latest statement that changed anything on the board.
    latest: Option<Origin>,
    /// The time of the latest change, while that is too recent for another.
    changed_at: Option<Ps>,
    /// The time at which the fade that is going on reaches the lowest gain.
    fade_ends: Option<Ps>,
    /// Where the ramps are, if the board has any.
    ramps: Option<Ramps>,
}

fn is_on(setting: Setting) -> bool {
    setting.gain != 0
}

impl Board {
    fn too_close(
        &self,
        context: &Context,
        gap: Ps,
        earlier: Origin,
        later: Option<Origin>,
    ) -> Diagnostic {
        let (name, spacing) = (context.unit.dds_name(self.address), Time(SPACING));
        let within =
            if gap == 0 { "at the same time".to_owned() } else { format!("within {}", Time(gap)) };
        let error = Diagnostic::error(format!("`{name}` changes twice {within}"))
            .note(format!("a DDS board needs {spacing} between changes"));
        let timeline = context.timeline;
        match later {
            None => timeline
                .point_at(error, earlier, "")
                .note("the shot ends, and the channel returns to idle")
                .help(format!("let the shot go on for {spacing} after this")),
            Some(later) if later == earlier => timeline
                .point_at(error, later, "")
                .help(format!("make the tone, and any gap after it, at least {spacing} long")),
            Some(later) => {
                let error =
                    error.help(format!("put at least {} more between them", Time(SPACING - gap)));
                timeline.point_at(
                    timeline.point_at(error, later, "this change"),
                    earlier,
                    "follows this one",
                )
            }
        }
    }

    /// Works out the setting that the statements at one time come to. A later statement replaces an
    /// earlier one, unless it ramps from what the earlier one sets.
    fn wanted(
        &mut self,
        context: &mut Context,
        time: Ps,
        changes: impl Iterator<Item = (Origin, RfChange)> + Clone,
    ) -> Result<Option<Requested>, Diagnostic> {
        let tone_ends = changes.clone().find(|(_, change)| matches!(change, RfChange::End));
        let ended = tone_ends.map(|(origin, _)| (Request::default(), origin));
        self.busy = self.busy.filter(|_| ended.is_none());
        let mut written: Option<Requested> = None;
        for (origin, change) in changes {
            let (RfChange::Begin(request @ Request { setting, .. })
            | RfChange::Hold(request @ Request { setting, .. })) = change
            else {
                continue;
            };
            if let Some(playing) = self.busy {
                return Err(context.timeline.overlap(
                    &format!("`{}`", context.unit.dds_name(self.address)),
                    playing,
                    origin,
                    Time(time),
                ));
            }
            self.busy = matches!(change, RfChange::Begin(..)).then_some(origin);
            let before = written.or(ended).map_or(self.present, |(own, _)| own.setting);
            if !is_on(setting) && setting.frequency == 0 && before == Setting::default() {
                if setting != before {
                    context.warn("fade", origin, || {
                        Diagnostic::warning("there is nothing to fade, since the RF is off")
                            .help("a `tone` ends at once; use `set` and `delay` before a fade")
                    });
                }
                continue;
            }
            let ramps = setting.gain_rate != Rate::JUMP || setting.frequency_rate != Rate::JUMP;
            if let Some(skipped) = written.filter(|(skipped, _)| {
                ramps && skipped.setting != self.present && skipped.setting != setting
            }) {
                return Err(self.too_close(context, 0, skipped.1, Some(origin)));
            }
            written = Some((request, origin));
        }
        Ok(written.or(ended))
    }

    /// Restates the present setting with rates that make its ramps arrive on time, if those differ.
    fn aim(&mut self, time: Ps) -> Option<Requested> {
        let is_free = !self.is_shaped && self.changed_at.is_none_or(|then| time - then >= SPACING);
        let setting = self.ramps.as_mut().filter(|_| is_free)?.aim(self.present, time);
        let origin = self.latest.filter(|_| setting != self.present)?;
        (self.present, self.changed_at) = (setting, Some(time));
        Some((Request { setting, ..Request::default() }, origin))
    }

    /// Replaces what is `wanted` at the end of the shot with the idle setting.
    fn return_to_idle(
        &self,
        context: &mut Context,
        time: Ps,
        wanted: Option<Requested>,
    ) -> Option<Requested> {
        if let (Some(origin), Some(end), None) =
            (self.latest, self.fade_ends.filter(|end| *end > time), wanted)
        {
            context.warn("cut", origin, || fade_cut_short(Time(end - time)));
        }
        let is_lost = |(own, _): &Requested| {
            ![self.idle, self.present, Setting::default()].contains(&own.setting)
        };
        wanted.filter(is_lost).inspect(|(_, origin)| context.warn_at_end(*origin));
        let origin = wanted.map(|(_, origin)| origin).or(self.latest)?;
        Some((Request { setting: self.idle, ..Request::default() }, origin))
    }

    /// Gives a request's ramps their rates, and takes note of them. Returns the setting that the board is to get.
    fn follow_ramps(
        &mut self,
        context: &mut Context,
        time: Ps,
        (request, origin): (&mut Request, Origin),
    ) -> Result<Setting, Diagnostic> {
        let starts_cold = !self.has_frequency && request.setting.frequency_rate != Rate::JUMP;
        let times = [request.times[0].filter(|_| !starts_cold), request.times[1]];
        if let Some(ramps) = &self.ramps {
            ramps
                .set_rates(&mut request.setting, times, time)
                .map_err(|error| context.timeline.point_at(error, origin, ""))?;
        }
        let mut played = request.setting;
        if starts_cold {
            played.frequency_rate = Rate::JUMP;
            context.warn("ramp", origin, || {
                Diagnostic::warning(
                    "this starts at its frequency, since the shot has set none to ramp from",
                )
                .help("play the first frequency before it")
            });
        }
        if let Some(ramps) = &mut self.ramps {
            // A shaped pulse ends at the lowest gain.
            let left = Setting {
                gain: if request.extras.shaped.is_some() { 1 } else { played.gain },
                ..played
            };
            ramps.take(context, left, times, (!request.is_swept).then_some(origin), time);
        }
        Ok(played)
    }
}

impl StateMachine for Board {
    type In = Edge<RfChange>;
    type Out = Requested;

    fn step(
        &mut self,
        context: &mut Context,
        time: Ps,
        group: &[Item<Self::In>],
    ) -> Result<Option<Requested>, Diagnostic> {
        let mut edges = vec![];
        context.events.in_order(group, &mut edges);
        if edges.iter().all(|edge| matches!(edge.change, RfChange::Aim)) {
            return Ok(self.aim(time));
        }
        let shot_ends = edges.pop_if(|edge| edge.event == EventId::END).is_some();
        let changes: Vec<_> = edges
            .into_iter()
            .map(|edge| (context.events.origin(edge.event), edge.change))
            .collect();
        let written = self.wanted(context, time, changes.into_iter())?;
        let wanted = if shot_ends { self.return_to_idle(context, time, written) } else { written };
        let Some((mut request, origin)) = wanted else { return Ok(None) };
        let played = self.follow_ramps(context, time, (&mut request, origin))?;
        if request.setting == self.present && request.extras == Extras::default() && !self.is_shaped
        {
            return Ok(None);
        }
        if let (Some(earlier), Some(then)) = (self.latest, self.changed_at)
            && time - then < SPACING
        {
            return Err(self.too_close(
                context,
                time - then,
                earlier,
                written.map(|(_, origin)| origin),
            ));
        }
        let Setting { gain, gain_rate, .. } = played;
        let by_rate = f64::from(self.present.gain.saturating_sub(1))
            / (gain_rate.step() * Rate::CODES_PER_SECOND)
            * 1e9;
        let fade = request.times[1].unwrap_or(Time::ns(by_rate as i64).0);
        self.fade_ends = (gain == 0 && gain_rate != Rate::JUMP).then(|| time + fade);
        (self.present, self.latest, self.changed_at) = (request.setting, Some(origin), Some(time));
        self.is_shaped = request.extras.shaped.is_some();
        self.has_frequency |= is_on(played) || played.frequency != 0;
        Ok(Some((Request { setting: played, ..request }, origin)))
    }

    fn shift(&mut self, now: Ps, by: Ps) {
        self.ramps.iter_mut().for_each(|ramps| ramps.shift(now, by));
        self.fade_ends = self.fade_ends.filter(|end| *end > now).map(|end| end + by);
        self.changed_at = self.changed_at.filter(|then| now - then < SPACING).map(|then| then + by);
    }
}

/// The state that a board carries across a wait or a branch.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct CarriedState {
    present: Setting,
    has_frequency: bool,
    /// Where the frequency and the gain are, on a board with a ramp that is given by its time.
    positions: Option<Positions>,
}

pub fn idle_setting(channel: &DdsChannel) -> Result<Setting, Diagnostic> {
    channel.idle.map_or(Ok(Setting::default()), |tone| rf_setting(channel, &tone))
}

/// The state of each board at the start of a shot. A board that never ramps counts as having a
/// frequency, which spares a state.
pub fn at_start(context: &Context) -> Result<[CarriedState; BOARDS], Diagnostic> {
    let mut boards = [CarriedState::default(); BOARDS];
    for (board, (carried, channel)) in boards.iter_mut().zip(&context.unit.dds).enumerate() {
        let present = idle_setting(channel)?;
        let positions =
            (context.ramping.timed >> board & 1 == 1).then(|| Ramps::positions_in(present));
        *carried = CarriedState {
            present,
            has_frequency: is_on(present) || context.ramping.frequency >> board & 1 == 0,
            positions,
        };
    }
    Ok(boards)
}

/// Works out a board's settings in a stretch, which begins with the state that was `carried` across a
/// fork. The board's steps join `steps`, each at the time to send it.
pub fn settings(
    context: &mut Context,
    board: u8,
    mut edges: Edges<RfChange>,
    (length, ends_shot): (Ps, bool),
    carried: &mut CarriedState,
    steps: &mut Vec<Item<Step>>,
) -> Result<Vec<Node<StepSetting>>, Diagnostic> {
    let (channel, across) = (&context.unit.dds[usize::from(board)], context.after);
    if edges.is_empty() && (across.is_none() || !ends_shot) {
        return Ok(vec![]);
    }
    edges.extend(
        ends_shot
            .then_some(Item::At(length, Edge { event: EventId::END, change: RfChange::ShotEnd })),
    );
    let positions = carried.positions.unwrap_or_else(|| Ramps::positions_in(carried.present));
    let is_exact = carried.positions.is_some() || context.ramping.looped >> board & 1 == 0;
    let mut machine = Board {
        address: board,
        idle: idle_setting(channel)?,
        present: carried.present,
        is_shaped: false,
        has_frequency: carried.has_frequency,
        busy: None,
        latest: across,
        changed_at: None,
        fade_ends: None,
        ramps: (context.ramping.any >> board & 1 == 1)
            .then(|| Ramps::new(board, positions, is_exact)),
    };
    let requested = scan(context, &mut machine, &edges, 0)?;
    let positions = machine
        .ramps
        .map(|ramps| ramps.finish(context, length))
        .filter(|_| carried.positions.is_some());
    *carried =
        CarriedState { present: machine.present, has_frequency: machine.has_frequency, positions };
    let latency = if context.unit.compensate { step_latency(&channel.latency) } else { 0 };
    let sent = track::filter_map(&requested, &|(_, origin)| Some(Step { board, origin: *origin }));
    steps.extend(sent.into_iter().map(|item| item.shifted(-latency)));
    let last = &mut context.last_on_board[usize::from(board)];
    *last = track::last(&requested).map(|(_, (_, origin))| *origin).or(*last);

    let settings = fold::roll(fold::untimed(&requested, &|(own, _)| (own.setting, own.extras)));
    fold::fit_counters(context, settings, LOOP_LEVELS)
}
