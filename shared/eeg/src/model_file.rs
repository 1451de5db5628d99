//! Models on disk, and the refusal of one that must not drive.

use std::{
    fs::{self, File},
    io::{self, Read, Write},
    path::Path,
    process,
};

use mi_dsp::{
    Model,
    model::{Fitness, ModelFile},
};

use crate::{Error, ErrorKind, Origin, Result, Setting};

/// More than any model holds, so that a recording named by mistake is not read whole.
const LARGEST_MODEL_BYTES: u64 = 32 << 20;
/// A larger model takes more memory than a chair's controller is meant to need.
pub const SMALL_MODEL_BYTES: u64 = 384 << 10;

/// Reads the model of a file. Scores that it has not earned are withheld, so that it cannot drive.
///
/// # Errors
/// If the file cannot be read, is no model, is damaged, or needs a later version.
pub fn load_model(path: impl AsRef<Path>) -> Result<Model> {
    Ok(load_model_file(path)?.model())
}

/// Reads a model with its provenance and its last check.
///
/// # Errors
/// As [`load_model`].
pub fn load_model_file(path: impl AsRef<Path>) -> Result<ModelFile> {
    let path = path.as_ref();
    let mut bytes = Vec::new();
    let read = File::open(path).and_then(|file| file.take(LARGEST_MODEL_BYTES).read_to_end(&mut bytes));
    read.map_err(|error| Error::io(path, &error))?;
    let file = ModelFile::from_bytes(&bytes).map_err(|error| Error::in_file(path, error))?;
    mi_dsp::Decoder::new(&file.model()).map_err(|error| Error::in_file(path, error))?;
    Ok(file)
}

/// Writes a model alone, making its folder if need be. Withheld scores stay withheld, for good.
///
/// # Errors
/// If the file cannot be written. It is then as it was.
pub fn save_model(model: &Model, path: impl AsRef<Path>) -> Result<()> {
    write_atomically(path.as_ref(), &model.to_bytes())
}

/// Writes a model with all that is known about it.
///
/// # Errors
/// As [`save_model`].
pub fn save_model_file(file: &ModelFile, path: impl AsRef<Path>) -> Result<()> {
    write_atomically(path.as_ref(), &file.to_bytes())
}

/// Checks that a model with this verdict may drive a chair from such a source.
///
/// # Errors
/// [`ErrorKind::Refused`], with every reason.
pub fn check_fitness(fitness: &Fitness, origin: Origin) -> Result<()> {
    let mut reasons = match origin {
        Origin::Headset => Vec::new(),
        Origin::Recording => vec!["the source is a replayed recording".to_owned()],
        Origin::Simulator => vec!["the source is the simulator".to_owned()],
    };
    if !fitness.is_fit() {
        reasons.push(fitness.to_string());
    }
    if reasons.is_empty() {
        return Ok(());
    }
    let cure = "Use a live headset and a model that passes, or, with the wheels off the ground, the bench-test option";
    let message = format!("refusing to drive a chair: {}. {cure}", reasons.join("; "));
    Err(Error::of(ErrorKind::Refused, message).cured_by(Setting::BenchTest))
}

/// What to tell whoever loads a model that is not above chance.
pub fn model_warning(model: &Model) -> Option<&'static str> {
    (!model.scores.above_chance).then_some(
        "this model was not shown to be above chance, so its go may mean nothing. Check the electrodes, \
         imagine the feel of the movement rather than its look, record more blocks, and train again",
    )
}

/// Replaces a file so that, whatever happens, it holds either all of the old bytes or all of the new.
///
/// # Errors
/// If the path is no plain file, or cannot be written.
pub fn write_atomically(path: &Path, bytes: &[u8]) -> Result<()> {
    if fs::metadata(path).is_ok_and(|found| !found.is_file()) {
        return Err(Error::in_file(path, "this is not a plain file; choose another name"));
    }
    let draft = path.with_extension(format!("{}.part", process::id()));
    let write = || -> io::Result<()> {
        mi_system::names::check_new_file(path)?;
        fs::create_dir_all(path.parent().unwrap_or(Path::new("")))?;
        let mut file = File::create(&draft)?;
        file.write_all(bytes)?;
        file.sync_all()?;
        fs::rename(&draft, path)
    };
    write().map_err(|error| {
        let _ = fs::remove_file(&draft);
        Error::io(path, &error)
    })
}
