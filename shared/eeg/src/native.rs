//! Finds a C library that is loaded at run time, and that a Python package may have brought.

use std::{
    env,
    path::{Path, PathBuf},
    process::{Command, Stdio},
};

use mi_system::names::variable;

use crate::{Error, Result};

/// Declares `Api`, a table of C functions whose symbols start with the given prefix, and `Api::load`.
macro_rules! functions {
    ($prefix:literal: $($name:ident($($argument:ty),*) $(-> $result:ty)?;)*) => {
        /// The C functions, as the library's header declares them.
        pub(super) struct Api {
            $(pub $name: unsafe extern "C" fn($($argument),*) $(-> $result)?,)*
            _library: libloading::Library,
        }

        impl Api {
            fn load(path: &std::path::Path) -> std::result::Result<Self, libloading::Error> {
                // SAFETY: the signatures are the header's, and the library lives as long as the pointers into it.
                unsafe {
                    let library = $crate::native::open(path)?;
                    Ok(Self { $($name: *library.get(concat!($prefix, stringify!($name)))?,)* _library: library })
                }
            }
        }
    };
}
pub(crate) use functions;

/// Where a virtual or a conda environment has its libraries, and its Python.
const IN_ENVIRONMENT: (&str, &[&str]) =
    if cfg!(windows) { (r"Library\bin", &[r"Scripts\python.exe", "python.exe"]) } else { ("lib", &["bin/python"]) };
const PYTHONS: [&str; 2] = if cfg!(windows) { ["python", "py"] } else { ["python3", "python"] };

/// Only Linux's loader is given a bare name: the others would look in the current folder too.
fn system_folders() -> Vec<PathBuf> {
    if cfg!(windows) {
        let beside_program = env::current_exe().ok().and_then(|program| Some(program.parent()?.into()));
        let path = env::var_os("PATH").unwrap_or_default();
        return beside_program.into_iter().chain(env::split_paths(&path)).filter(|path| path.is_absolute()).collect();
    }
    let loaders_own = (!cfg!(target_os = "macos")).then_some("");
    loaders_own.into_iter().chain(["/usr/local/lib", "/opt/homebrew/lib"]).map(PathBuf::from).collect()
}

/// # Safety
/// Loading runs the library's own code.
#[allow(unsafe_code)]
pub(crate) unsafe fn open(path: &Path) -> std::result::Result<libloading::Library, libloading::Error> {
    // SAFETY: the caller's promise.
    #[cfg(unix)]
    return unsafe { libloading::Library::new(path.as_os_str()) };
    #[cfg(windows)]
    {
        use libloading::os::windows::{LOAD_WITH_ALTERED_SEARCH_PATH, Library};
        // The flag finds the libraries beside it that it needs, and takes only an absolute path with backslashes.
        let path = std::path::absolute(path).unwrap_or_else(|_| path.into());
        // SAFETY: the caller's promise.
        unsafe { Library::load_with_flags(path.as_os_str(), LOAD_WITH_ALTERED_SEARCH_PATH) }.map(Into::into)
    }
}

/// Where to look for a library.
pub(crate) struct Search<'a> {
    /// What is needed, as in "LSL needs liblsl".
    pub need: &'a str,
    /// The environment variable that names its file.
    pub variable: &'a str,
    /// The Python package that has it in its `lib` folder.
    pub package: &'a str,
    /// Its file's names, relative to a `lib` folder.
    pub names: &'a [&'a str],
    /// How to get it.
    pub cure: &'a str,
}

impl Search<'_> {
    /// Loads the file that the variable names, or else the first in a Python environment or the system's folders.
    pub(crate) fn load<T>(&self, load: fn(&Path) -> std::result::Result<T, libloading::Error>) -> Result<T> {
        let Self { need, variable: name, cure, .. } = self;
        if let Some(path) = variable(name) {
            let is_in_home = ["/home", "/root", "/run/user"].iter().any(|home| path.starts_with(home));
            let fault = match (path.exists(), is_in_home) {
                (true, _) => format!("which is not it, or is built for another processor. {cure}"),
                (false, true) => "which is not there. A service with ProtectHome sees no home folder: copy the file \
                                  to /usr/local/lib, and name that"
                    .into(),
                (false, false) => format!("which is not there. {cure}"),
            };
            return load(&path)
                .map_err(|_| Error::device(format!("{need}, and {name} names {}, {fault}", path.display())));
        }
        let environments = || ["VIRTUAL_ENV", "CONDA_PREFIX"].into_iter().filter_map(variable);
        let (libraries, pythons) = IN_ENVIRONMENT;
        let pythons = environments().flat_map(|prefix| pythons.iter().map(move |python| prefix.join(python)));
        let folders = (environments().map(|prefix| prefix.join(libraries)))
            .chain(pythons.flat_map(|python| self.package_folders(python)))
            .chain(system_folders())
            .chain(PYTHONS.into_iter().flat_map(|python| self.package_folders(python.into())));
        // A bare name is left to the system's loader. Any other relative path would start from the current folder.
        let is_safe = |path: &PathBuf| path.is_absolute() || path.components().count() == 1;
        let mut paths = folders.flat_map(|folder| self.names.iter().map(move |name| folder.join(name))).filter(is_safe);
        let missing = || Error::device(format!("{need}, which was not found. {cure}, or set {name} to its file"));
        paths.find_map(|path| load(&path).ok()).ok_or_else(missing)
    }

    /// Asks a Python where the package is: only it knows its shims, user folders and `PYTHONPATH`.
    fn package_folders(&self, python: PathBuf) -> Vec<PathBuf> {
        // The current folder is left out of the search: it may hold anyone's files.
        const ASK: &str = "import sys; sys.path = [p for p in sys.path if p]; import importlib.util as u; \
                           print(sys.prefix); print(*u.find_spec(sys.argv[1]).submodule_search_locations)";
        let mut command = Command::new(python);
        // On Windows it would answer in the local code page.
        command.args(["-c", ASK, self.package]).envs(cfg!(windows).then_some(("PYTHONIOENCODING", "utf-8")));
        let answer = command.stdin(Stdio::null()).output();
        let answer = answer.map(|output| output.stdout).unwrap_or_default();
        String::from_utf8_lossy(&answer).lines().rev().map(|folder| Path::new(folder).join("lib")).collect()
    }
}
