//! The routes that give a run's folder as a zip file.

use super::Shared;
use super::refusal::{PathOf, Refusal, run_blocking};
use axum::http::StatusCode;
use axum::http::header::{CONTENT_DISPOSITION, CONTENT_TYPE};
use axum::response::IntoResponse;
use std::io::{self, Seek};
use std::path::{Path, PathBuf};

/// Packs a folder into a file with no name, since tags can outgrow the memory.
fn zipped(folder: &Path, name: &str) -> io::Result<std::fs::File> {
    let mut zip = zip::ZipWriter::new(tempfile::tempfile_in(folder.parent().unwrap_or(folder))?);
    for entry in std::fs::read_dir(folder)? {
        let Some(entry) = Some(entry?).filter(|entry| entry.path().is_file()) else { continue };
        let options = zip::write::SimpleFileOptions::default()
            .large_file(entry.metadata()?.len() >= u64::from(u32::MAX));
        zip.start_file(format!("{name}/{}", entry.file_name().display()), options)?;
        io::copy(&mut std::fs::File::open(entry.path())?, &mut zip)?;
    }
    let mut file = zip.finish()?;
    file.rewind().and(Ok(file))
}

pub async fn of_last_run(console: Shared) -> Result<impl IntoResponse, Refusal> {
    download(console.last_run()?.folder.clone(), console).await
}

pub async fn of_run(console: Shared, id: PathOf) -> Result<impl IntoResponse, Refusal> {
    download(console.folder_of(&id?.0)?, console).await
}

async fn download(folder: PathBuf, console: Shared) -> Result<impl IntoResponse, Refusal> {
    if console.live(&folder).is_some_and(|run| run.is_going()) {
        return Err(Refusal::new(StatusCode::CONFLICT, "the run is still going"));
    }
    let name = folder.file_name().unwrap_or_default().to_string_lossy();
    let name = name.replace(|c: char| !c.is_ascii_alphanumeric() && !"-_.".contains(c), "_");
    let headers = [
        (CONTENT_TYPE, "application/zip".to_owned()),
        (CONTENT_DISPOSITION, format!("attachment; filename=\"{name}.zip\"")),
    ];
    let file = run_blocking(move || {
        zipped(&folder, &name)
            .map_err(|error| Refusal::failed(format!("cannot pack {}: {error}", folder.display())))
    })
    .await?;
    Ok((
        headers,
        axum::body::Body::from_stream(tokio_util::io::ReaderStream::new(
            tokio::fs::File::from_std(file),
        )),
    ))
}
