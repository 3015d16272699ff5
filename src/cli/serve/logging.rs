//! The process's log: text or JSON, to stderr and `runtime.log`, by settings that a reload can change.

use std::io::{self, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use arc_swap::ArcSwapOption;
use parking_lot::Mutex;
use tracing::{Event, Level, Subscriber};
use tracing_appender::non_blocking::{ErrorCounter, NonBlocking, NonBlockingBuilder, WorkerGuard};
use tracing_subscriber::filter::Targets;
use tracing_subscriber::fmt::format::{self, FormatEvent, FormatFields};
use tracing_subscriber::fmt::writer::EitherWriter;
use tracing_subscriber::fmt::{self, FmtContext};
use tracing_subscriber::prelude::*;
use tracing_subscriber::registry::LookupSpan;
use tracing_subscriber::{Registry, reload};

use super::rotation::{RotatingFile, Rotation};
use crate::compile::Blueprint;
use crate::config::LogFormat;
use crate::diagnostic::Diagnostic;

const QUEUED_LINES: usize = 16_384;
const LOSS_REPORT_INTERVAL: Duration = Duration::from_secs(10);

pub struct Logging {
    filter: reload::Handle<Targets, Registry>,
    is_json: Arc<AtomicBool>,
    sink: Sink,
    queue: Arc<ArcSwapOption<NonBlocking>>,
}

/// Dropping it writes out what is queued. Later lines, such as those of the tasks that end with the runtime, are
/// written at once.
pub struct Queueing {
    queue: Arc<ArcSwapOption<NonBlocking>>,
    _writer: WorkerGuard,
}

impl Logging {
    /// Lines are written at once until `stop_blocking`, so those of the start come before the ready line.
    pub fn start() -> Self {
        let (filter_layer, filter) = reload::Layer::new(targets(false));
        let logging = Self { filter, is_json: Arc::default(), sink: Sink::default(), queue: Arc::default() };
        let (sink, queue) = (logging.sink.clone(), logging.queue.clone());
        let writer = move || match queue.load().as_deref() {
            Some(queue) => EitherWriter::A(queue.clone()),
            None => EitherWriter::B(sink.clone()),
        };
        let output = fmt::layer().with_ansi(false).event_format(Lines(logging.is_json.clone())).with_writer(writer);
        tracing_subscriber::registry().with(filter_layer).with(output).init();
        logging
    }

    /// If the new log file cannot be opened, the old one stays in use.
    pub fn configure(&self, blueprint: &Blueprint) -> Result<(), Diagnostic> {
        drop(self.filter.reload(targets(blueprint.server.debug)));
        self.is_json.store(blueprint.log.format == LogFormat::Json, Ordering::Relaxed);
        let wanted = Rotation::new(&blueprint.log, &blueprint.base_dir);
        if self.writes_to(wanted.as_ref()) {
            return Ok(());
        }
        let open = |rotation: Rotation| match RotatingFile::open(rotation.clone()) {
            Ok(file) => Ok(Arc::new((rotation, Mutex::new(file)))),
            Err(error) => Err(unwritable(blueprint, &rotation, &error)),
        };
        self.sink.0.store(wanted.map(open).transpose()?);
        Ok(())
    }

    /// A file that is in use is not looked at again, so that a full disk does not hold up a reload.
    pub fn objection(&self, blueprint: &Blueprint) -> Option<Diagnostic> {
        let is_in_use = self.writes_to(Rotation::new(&blueprint.log, &blueprint.base_dir).as_ref());
        if is_in_use { None } else { check_log_path(blueprint) }
    }

    fn writes_to(&self, wanted: Option<&Rotation>) -> bool {
        wanted == self.sink.0.load().as_ref().map(|file| &file.0)
    }

    /// From now on a thread writes the lines, and they are dropped if it falls far behind.
    pub fn stop_blocking(&self) -> Queueing {
        let builder = NonBlockingBuilder::default().buffered_lines_limit(QUEUED_LINES).lossy(true).thread_name("log");
        let (queue, writer) = builder.finish(self.sink.clone());
        tokio::spawn(report_losses(queue.error_counter()));
        self.queue.store(Some(Arc::new(queue)));
        Queueing { queue: self.queue.clone(), _writer: writer }
    }
}

impl Drop for Queueing {
    fn drop(&mut self) {
        self.queue.store(None);
    }
}

/// Why `log.path` cannot be used. It leaves nothing behind.
pub fn check_log_path(blueprint: &Blueprint) -> Option<Diagnostic> {
    let rotation = Rotation::new(&blueprint.log, &blueprint.base_dir)?;
    rotation.probe().err().map(|error| unwritable(blueprint, &rotation, &error))
}

fn unwritable(blueprint: &Blueprint, rotation: &Rotation, error: &io::Error) -> Diagnostic {
    Diagnostic::error(format!("cannot write to `{}`: {error}", rotation.path().display())).at(blueprint
        .place
        .key("log")
        .key("path")
        .span())
}

fn targets(with_sql: bool) -> Targets {
    Targets::new().with_default(Level::INFO).with_target("sql", if with_sql { Level::DEBUG } else { Level::INFO })
}

async fn report_losses(counter: ErrorCounter) {
    let mut reported = 0;
    loop {
        tokio::time::sleep(LOSS_REPORT_INTERVAL).await;
        let dropped = counter.dropped_lines();
        if dropped > reported {
            tracing::warn!(dropped, "log lines have been dropped, because the log is read too slowly");
            reported = dropped;
        }
    }
}

/// JSON while the flag is set, else text.
struct Lines(Arc<AtomicBool>);

impl<S, N> FormatEvent<S, N> for Lines
where
    S: Subscriber + for<'a> LookupSpan<'a>,
    N: for<'a> FormatFields<'a> + 'static,
{
    fn format_event(
        &self,
        context: &FmtContext<'_, S, N>,
        writer: format::Writer<'_>,
        event: &Event<'_>,
    ) -> std::fmt::Result {
        let text = fmt::format().with_target(false);
        if !self.0.load(Ordering::Relaxed) {
            return text.format_event(context, writer, event);
        }
        text.json()
            .flatten_event(true)
            .with_current_span(false)
            .with_span_list(false)
            .format_event(context, writer, event)
    }
}

/// Takes one line at a time. A failure of stderr does not keep it from the file, nor the other way round.
#[derive(Clone, Default)]
struct Sink(Arc<ArcSwapOption<(Rotation, Mutex<RotatingFile>)>>);

impl Write for Sink {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        if let Some(file) = self.0.load_full() {
            let news = file.1.lock().append(line);
            if let Some(error) = news {
                drop(writeln!(io::stderr(), "cannot write to `{}`: {error}", file.0.path().display()));
            }
        }
        drop(io::stderr().write_all(line));
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
