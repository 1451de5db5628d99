//! Finds a C library that is loaded at run time, and that a Python package may have brought.

use std::{
    env,
    path::{Path, PathBuf},
    process::{Command, Stdio},
};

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
                    let library = libloading::Library::new(path.as_os_str())?;
                    Ok(Self { $($name: *library.get(concat!($prefix, stringify!($name)))?,)* _library: library })
                }
            }
        }
    };
}
pub(crate) use functions;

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
        let pythons = environments().map(|prefix| prefix.join("bin/python"));
        let system = ["", "/usr/local/lib", "/opt/homebrew/lib"].map(PathBuf::from);
        let folders = (environments().map(|prefix| prefix.join("lib")))
            .chain(pythons.flat_map(|python| self.package_folders(python)))
            .chain(system)
            .chain(["python3", "python"].into_iter().flat_map(|python| self.package_folders(python.into())));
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
        let answer = Command::new(python).args(["-c", ASK, self.package]).stdin(Stdio::null()).output();
        let answer = answer.map(|output| output.stdout).unwrap_or_default();
        String::from_utf8_lossy(&answer).lines().rev().map(|folder| Path::new(folder).join("lib")).collect()
    }
}

/// The path in an environment variable, unless it is empty.
pub(crate) fn variable(name: &str) -> Option<PathBuf> {
    env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from)
}
