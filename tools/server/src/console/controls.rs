//! The routes that set a TTL line, an RF channel, a voltage and the PMT's mode.

use super::Shared;
use super::chop::Chop;
use super::refusal::{Answer, Body, Refusal};
use axum::Json;
use axum::http::StatusCode;
use pulser_host::station::Switch;
use pulser_host::{Cancellation, CollectionMode, DeviceError};
use pulser_labrad::RfChange;
use serde::Deserialize;
use serde_json::json;

#[derive(Clone, Copy, Deserialize, PartialEq)]
#[serde(rename_all = "lowercase")]
enum Hold {
    On,
    Off,
    Auto,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Ttl {
    name: String,
    mode: Hold,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Rf {
    name: String,
    frequency_mhz: Option<f64>,
    amplitude_dbm: Option<f64>,
    output: Option<bool>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Voltage {
    name: String,
    volts: f64,
    /// With `false` the answer does not wait for a slew.
    wait: Option<bool>,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Mode {
    Normal,
    Differential,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Pmt {
    mode: Mode,
    window_s: Option<f64>,
    chop: Option<String>,
}

fn done() -> Answer {
    Ok(Json(json!({})))
}

pub async fn ttl(console: Shared, body: Body<Ttl>) -> Answer {
    let Json(Ttl { name, mode }) = body?;
    if mode != Hold::Auto
        && console.engine.unit().script_line(&name).is_ok_and(|line| console.is_chopped(line))
    {
        let error =
            format!("`{name}` is being chopped, so it cannot be held; end the chopping first");
        return Err(Refusal::new(StatusCode::CONFLICT, error));
    }
    let change = move |switch: &mut Switch| {
        switch.manual = mode != Hold::Auto;
        switch.level = if switch.manual { mode == Hold::On } else { switch.level };
    };
    console.pulser.change_switch(&name, change, None).await?;
    done()
}

pub async fn rf(console: Shared, body: Body<Rf>) -> Answer {
    let Json(Rf { name, frequency_mhz: megahertz, amplitude_dbm: dbm, output }) = body?;
    console.pulser.change_rf(&name, RfChange { megahertz, dbm, output }, None).await?;
    done()
}

pub async fn voltage(console: Shared, body: Body<Voltage>) -> Answer {
    let Json(Voltage { name, volts, wait }) = body?;
    match wait {
        Some(false) => console.pulser.clone().slew_voltages(vec![(name, volts)]).await?,
        _ => console.pulser.change_voltages(vec![(name, volts)], None).await?,
    }
    done()
}

pub async fn pmt(console: Shared, body: Body<Pmt>) -> Answer {
    let cancel = console.engine.until_stop();
    // A client that hangs up must not leave the unit reserved.
    tokio::spawn(set_pmt(console, body?.0, cancel)).await.map_err(Refusal::failed)?
}

async fn set_pmt(
    console: Shared,
    Pmt { mode, window_s, chop }: Pmt,
    cancel: Cancellation,
) -> Answer {
    let mode = [CollectionMode::Normal, CollectionMode::Differential][mode as usize];
    let (mut going, view) = (console.chop.lock().await, console.engine.view());
    let window = window_s.unwrap_or(view.controls.collection_time[mode as usize].as_seconds());
    let compile =
        |line: String| console.compile_chop(&line, window).map(|compiled| (line, compiled));
    let chop = chop.filter(|_| mode == CollectionMode::Differential).map(compile).transpose()?;
    if chop.is_some() && view.activity.is_running && !going.as_ref().is_some_and(Chop::is_going) {
        return Err(DeviceError::Busy.into());
    }
    console.pulser.call(move |station| station.set_collection_time(mode, window)).await?;
    if let Some(earlier) = going.take() {
        earlier.end().await;
    }
    console.pulser.call(move |station| station.set_mode(mode)).await?;
    if let Some((line, compiled)) = chop {
        *going = Some(console.0.clone().start_chop(line, &compiled, &cancel).await?);
    }
    done()
}
