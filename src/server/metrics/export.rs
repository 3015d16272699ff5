//! Writes the metrics as Prometheus reads them.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use prometheus_client::collector::Collector;
use prometheus_client::encoding::{DescriptorEncoder, NoLabelSet, text};
use prometheus_client::metrics::MetricType;
use prometheus_client::registry::Registry;

use super::{BOUNDS, Series, Totals};
use crate::db::Access;
use crate::server::Gateway;
use crate::server::gateway::Generation;

struct Scrape {
    current: Arc<Generation>,
    totals: Arc<Totals>,
}

pub fn render(gateway: &Gateway) -> Result<String, fmt::Error> {
    let mut registry = Registry::with_prefix("querygate");
    registry
        .register_collector(Box::new(Scrape { current: gateway.current.load_full(), totals: gateway.totals.clone() }));
    let mut output = String::new();
    text::encode(&mut output, &registry)?;
    Ok(output)
}

impl Collector for Scrape {
    fn encode(&self, mut encoder: DescriptorEncoder) -> fmt::Result {
        self.requests(&mut encoder)?;
        self.pools(&mut encoder)?;
        self.totals(&mut encoder)
    }
}

impl Scrape {
    fn requests(&self, encoder: &mut DescriptorEncoder) -> fmt::Result {
        let mut groups = BTreeMap::<_, Vec<&Series>>::new();
        for (route, meter) in self.current.meters.all() {
            for series in meter.series() {
                groups.entry([("route", route), ("method", series.method)]).or_default().push(series);
            }
        }

        let mut requests =
            encoder.encode_descriptor("requests", "Requests that have ended.", None, MetricType::Counter)?;
        for ([route, method], group) in &groups {
            for series in group {
                let count: u64 = series.buckets.iter().map(|bucket| bucket.load(Relaxed)).sum();
                let status = series.status.to_string();
                requests
                    .encode_family(&[*route, *method, ("status", &status)])?
                    .encode_counter::<NoLabelSet, _, u64>(&count, None)?;
            }
        }

        let help = "The time from a request's headers to the end of its result.";
        let mut durations = encoder.encode_descriptor("request_duration_seconds", help, None, MetricType::Histogram)?;
        for (labels, group) in &groups {
            let bounds = BOUNDS.into_iter().map(seconds).chain([f64::INFINITY]).enumerate();
            let buckets: Vec<_> =
                bounds.map(|(index, bound)| (bound, sum(group, |series| &series.buckets[index]))).collect();
            let (time, count) = (sum(group, |series| &series.micros), buckets.iter().map(|(_, count)| count).sum());
            durations.encode_family(labels)?.encode_histogram::<NoLabelSet>(seconds(time), count, &buckets, None)?;
        }

        let mut rows = encoder.encode_descriptor("rows", "Rows in complete results.", None, MetricType::Counter)?;
        for (labels, group) in &groups {
            rows.encode_family(labels)?
                .encode_counter::<NoLabelSet, _, u64>(&sum(group, |series| &series.rows), None)?;
        }
        Ok(())
    }

    fn pools(&self, encoder: &mut DescriptorEncoder) -> fmt::Result {
        let mut pools = Vec::new();
        for db in &self.current.snapshot.dbs {
            for (name, access) in [("read", Access::Read), ("write", Access::Write)] {
                let status = db.database.pool_status(access);
                pools.push(([("db", db.name.as_str()), ("pool", name)], [status.open, status.in_use, status.waiting]));
            }
        }
        let gauges = [
            ("pool_connections", "Open database connections."),
            ("pool_in_use", "Database connections that a request holds."),
            ("pool_waiting", "Requests that wait for a database connection."),
        ];
        for (index, (name, help)) in gauges.into_iter().enumerate() {
            let mut gauge = encoder.encode_descriptor(name, help, None, MetricType::Gauge)?;
            for (labels, values) in &pools {
                gauge.encode_family(labels)?.encode_gauge(&(values[index] as i64))?;
            }
        }
        Ok(())
    }

    fn totals(&self, encoder: &mut DescriptorEncoder) -> fmt::Result {
        let mut reloads = encoder.encode_descriptor("reloads", "Reloads of the config.", None, MetricType::Counter)?;
        for (outcome, count) in [("ok", &self.totals.reloads), ("failed", &self.totals.failed_reloads)] {
            reloads
                .encode_family(&[("outcome", outcome)])?
                .encode_counter::<NoLabelSet, _, u64>(&count.load(Relaxed), None)?;
        }
        let gauges = [
            ("last_reload_failed", "1 if the last reload failed.", self.totals.last_reload_failed.load(Relaxed).into()),
            ("connections", "Open client connections.", self.totals.connections.load(Relaxed) as i64),
        ];
        for (name, help, value) in gauges {
            encoder.encode_descriptor(name, help, None, MetricType::Gauge)?.encode_gauge(&value)?;
        }
        Ok(())
    }
}

impl fmt::Debug for Scrape {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Scrape").finish_non_exhaustive()
    }
}

fn sum(group: &[&Series], counter: impl Fn(&Series) -> &AtomicU64) -> u64 {
    group.iter().fold(0, |sum, series| sum.wrapping_add(counter(series).load(Relaxed)))
}

fn seconds(micros: u64) -> f64 {
    micros as f64 / 1e6
}
