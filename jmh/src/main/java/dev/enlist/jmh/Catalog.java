package dev.enlist.jmh;

import dev.enlist.jmh.everyday.Documents;
import dev.enlist.jmh.everyday.Everyday;
import dev.enlist.jmh.everyday.Messages;
import dev.enlist.jmh.everyday.Sheets;
import dev.enlist.jmh.harness.Clients;
import dev.enlist.jmh.harness.Scenario;
import dev.enlist.jmh.harness.Scenario.Conditions;
import dev.enlist.jmh.harness.Workload;
import dev.enlist.jmh.report.Growth;
import dev.enlist.jmh.report.Target;
import dev.enlist.jmh.service.Request;
import dev.enlist.jmh.service.Service;
import dev.enlist.jmh.workloads.Aggregates;
import dev.enlist.jmh.workloads.CsvCopy;
import dev.enlist.jmh.workloads.DeepScopes;
import dev.enlist.jmh.workloads.Inserts;
import dev.enlist.jmh.workloads.LongBatch;
import dev.enlist.jmh.workloads.Names;
import dev.enlist.jmh.workloads.Reads;
import dev.enlist.jmh.workloads.Repositories;
import dev.enlist.jmh.workloads.Requests;
import dev.enlist.jmh.workloads.ScopeCost;
import dev.enlist.jmh.workloads.StreamedRead;
import dev.enlist.jmh.workloads.TenantReads;
import dev.enlist.jmh.workloads.TpcB;
import dev.enlist.jmh.workloads.UnchangedSpring;
import java.util.List;

/** What is measured, and the ratios that Enlist aims for. */
public final class Catalog {

    private static final int POOL = Clients.POOL_SIZE;
    private static final List<String> ALL = List.of();
    private static final List<String> MAIN =
            List.of(Names.ENLIST, Names.ENLIST_ALONE, Names.SPRING, Names.VERTX, Names.JDBC);

    static final List<Scenario> SCENARIOS = List.of(
            new Scenario("tpcb", "TPC-B", new TpcB(), Conditions.LOOPBACK, POOL, 500, ALL),
            new Scenario(
                    "tpcb-1ms",
                    "TPC-B, 1 ms added to each round trip",
                    new TpcB(),
                    Conditions.DELAYED,
                    POOL,
                    200,
                    List.of(
                            Names.ENLIST,
                            Names.ENLIST_BATCH,
                            Names.ENLIST_DEFERRED,
                            Names.ENLIST_ALONE,
                            Names.SPRING,
                            Names.VERTX,
                            Names.VERTX_PIPELINED,
                            Names.JDBC)),
            new Scenario("tpcb-crowd", "TPC-B, 1,000 callers", new TpcB(), Conditions.LOOPBACK, 1_000, 3_000, MAIN),
            new Scenario(
                    "tpcb-durable", "TPC-B, synchronous_commit on", new TpcB(), Conditions.DURABLE, POOL, 200, MAIN),
            new Scenario(
                    "lookup", "Select one row by key", Reads.oneOf(100_000), Conditions.LOOPBACK, POOL, 2_000, ALL),
            new Scenario(
                    "lookup-64",
                    "One row by key, 64 callers",
                    Reads.oneOf(100_000),
                    Conditions.LOOPBACK,
                    64,
                    8_000,
                    List.of(
                            Names.ENLIST,
                            Names.ENLIST_SHARED,
                            Names.VERTX_PIPELINED,
                            Names.VERTX_ONE_CONNECTION,
                            Names.VERTX_TWO_CONNECTIONS)),
            new Scenario(
                    "lookup-1",
                    "One row by key, one caller",
                    Reads.oneOf(100_000),
                    Conditions.LOOPBACK,
                    1,
                    1_000,
                    List.of(Names.ENLIST, Names.ENLIST_SHARED, Names.ENLIST_READ_ONLY)),
            new Scenario(
                    "tenant-1ms",
                    "One row as a tenant, 1 ms added to each round trip",
                    new TenantReads(),
                    Conditions.DELAYED,
                    POOL,
                    400,
                    ALL),
            alone("read", "Read 100,000 rows", Reads.all(100_000), ALL),
            alone("read-1m", "Read 1,000,000 rows", Reads.all(1_000_000), List.of(Names.ENLIST)),
            alone("aggregates", "Read 10,000 orders with their lines", new Aggregates(10_000), ALL),
            pooled("aggregate", "Read one order with its lines", new Aggregates(1), 1_000),
            alone("copy-in", "Load 500,000 lines of CSV", CsvCopy.in(500_000), ALL),
            alone("copy-out", "Export 500,000 lines of CSV", CsvCopy.out(500_000), ALL),
            alone("insert", "Insert 5,000 rows", new Inserts(5_000), ALL),
            new Scenario(
                    "insert-1ms",
                    "Insert 5,000 rows, 1 ms added to each round trip",
                    new Inserts(5_000),
                    Conditions.DELAYED,
                    1,
                    1,
                    List.of(Names.ENLIST, Names.VERTX, Names.JDBC)),
            alone("insert-50k", "Insert 50,000 rows", new Inserts(50_000), List.of(Names.ENLIST, Names.ENLIST_COPY)),
            alone(
                    "insert-1m",
                    "Insert 1,000,000 rows",
                    new Inserts(1_000_000),
                    List.of(Names.ENLIST_COPY, Names.JDBC_REWRITTEN, Names.JDBC_COPY)),
            alone("batch", "A batch of 1,000 selects", new LongBatch(1_000), ALL),
            alone("batch-10k", "A batch of 10,000 selects", new LongBatch(10_000), ALL),
            alone("nested", "1,000 nested scopes", new DeepScopes(1_000), ALL),
            alone("nested-10k", "10,000 nested scopes", new DeepScopes(10_000), ALL),
            new Scenario("scope", "A scope's own cost", new ScopeCost(), Conditions.LOOPBACK, 1, 10_000, ALL),
            new Scenario("http-read", "HTTP: one read", Requests.reading(1), Conditions.LOOPBACK, 32, 2_000, ALL),
            new Scenario("http-reads", "HTTP: twenty reads", Requests.reading(20), Conditions.LOOPBACK, 32, 200, ALL),
            new Scenario("http-order", "HTTP: one order", Requests.ordering(), Conditions.LOOPBACK, 32, 500, ALL),
            pooled("spring-tpcb", "Spring code: TPC-B", UnchangedSpring.tpcB(), 500),
            pooled(
                    "spring-lookup",
                    "Spring code: one row by key",
                    UnchangedSpring.reading(Reads.oneOf(100_000)),
                    2_000),
            alone("spring-read", "Spring code: 100,000 rows", UnchangedSpring.reading(Reads.all(100_000)), ALL),
            alone("spring-add", "Spring code: add() of 5,000 rows", UnchangedSpring.adding(5_000), ALL),
            pooled("spring-data", "Spring code: repositories", new Repositories(), 500),
            pooled("star", "A lookup and then a join with *", Everyday.star(), 500),
            pooled("transfer", "The README's transfer", Everyday.transfer(), 500),
            pooled("string", "A string parameter", Everyday.string(), 2_000),
            pooled("enum", "An enum parameter", Everyday.enumeration(), 2_000),
            pooled("list", "A list parameter", Everyday.list(), 1_000),
            pooled("records", "A list of records as a parameter", Everyday.records(), 500),
            pooled("json", "A string into a jsonb column", new Documents(), 1_000),
            pooled("fragments", "A query of fragments", Everyday.fragments(), 1_000),
            pooled("savepoint", "A transaction with a savepoint", Everyday.savepoint(), 500),
            pooled("update-one", "updateOne() in a transaction", Everyday.updateOne(), 500),
            pooled("blocking", "The transfer from blocking code", Everyday.blocking(), 500),
            pooled("stream", "A stream of 1,000 rows in a transaction", new StreamedRead(), 100),
            pooled("message", "An order with an outbox message", Messages.outbox(), 500),
            pooled("once", "An order under an idempotency key", Messages.once(), 500),
            pooled("import", "Importing 100 lines of CSV", Sheets.imported(), 50),
            pooled("export", "Exporting 100 lines of CSV", Sheets.exported(), 500),
            pooled("metrics", "The transfer with the starter and metrics", Everyday.metrics(), 500),
            new Scenario("tls", "The transfer over TLS", Everyday.transfer(), Conditions.TLS, POOL, 500, ALL),
            // The mix comes first, because it warms up the code of all four requests.
            service("service-mix", "Service: the mix", Request.values()),
            service("service-tenant", "Service: one read as a tenant", Request.NOTE),
            service("service-page", "Service: a page of 20 orders", Request.PAGE),
            service("service-order", "Service: an order with its lines", Request.ORDER),
            service("service-place", "Service: placing an order", Request.PLACE));

    /** The scenarios of the service, which the chart shows, and whose latencies are reported beside their ratios. */
    static final List<String> SERVICE = SCENARIOS.stream()
            .filter(it -> it.workload() instanceof Service)
            .map(Scenario::id)
            .toList();

    static final List<Target> TARGETS = List.of(
            new Target("tpcb", Names.ENLIST, Names.SPRING, 1.5),
            new Target("tpcb", Names.ENLIST, Names.VERTX, 1.1),
            new Target("tpcb", Names.ENLIST, Names.JDBC, 1),
            new Target("tpcb", Names.ENLIST_BATCH, Names.SPRING, 3),
            new Target("tpcb", Names.ENLIST_BATCH, Names.VERTX_PIPELINED, 1.3),
            new Target("tpcb", Names.ENLIST_DEFERRED, Names.SPRING, 3),
            new Target("tpcb", Names.ENLIST_DEFERRED, Names.VERTX_PIPELINED, 1.3),
            new Target("tpcb", Names.ENLIST_ALONE, Names.SPRING, 5),
            new Target("tpcb", Names.ENLIST_ALONE, Names.VERTX_PIPELINED, 2),
            new Target("tpcb", Names.ENLIST_ALONE, Names.JDBC_MULTI_ALONE, 1),
            new Target("tpcb-1ms", Names.ENLIST_BATCH, Names.SPRING, 3),
            new Target("tpcb-1ms", Names.ENLIST_DEFERRED, Names.SPRING, 3),
            new Target("tpcb-1ms", Names.ENLIST_ALONE, Names.SPRING, 6),
            new Target("lookup", Names.ENLIST, Names.SPRING, 1.3),
            new Target("lookup", Names.ENLIST, Names.VERTX, 1),
            new Target("lookup", Names.ENLIST, Names.JDBC, 0.85),
            new Target("lookup", Names.ENLIST_SHARED, Names.VERTX_PIPELINED, 1),
            new Target("lookup", Names.ENLIST_SHARED, Names.VERTX_ONE_CONNECTION, 1),
            new Target("lookup", Names.ENLIST_SHARED, Names.VERTX_TWO_CONNECTIONS, 1),
            new Target("lookup-64", Names.ENLIST_SHARED, Names.VERTX_PIPELINED, 1.5),
            new Target("lookup-64", Names.ENLIST_SHARED, Names.VERTX_ONE_CONNECTION, 1.5),
            new Target("lookup-64", Names.ENLIST_SHARED, Names.VERTX_TWO_CONNECTIONS, 1.5),
            new Target("lookup-1", Names.ENLIST_SHARED, Names.ENLIST, 1),
            new Target("tenant-1ms", Names.ENLIST, Names.JDBC, 2.5),
            new Target("tenant-1ms", Names.ENLIST, Names.JDBC_MULTI_ALONE, 1),
            new Target("insert", Names.ENLIST, Names.VERTX, 1),
            new Target("insert", Names.ENLIST, Names.JDBC, 1),
            new Target("insert", Names.ENLIST_COPY, Names.JDBC_REWRITTEN, 1.5),
            new Target("insert", Names.ENLIST_COPY, Names.JDBC_COPY, 1),
            new Target("insert-1m", Names.ENLIST_COPY, Names.JDBC_REWRITTEN, 1.5),
            new Target("insert-1m", Names.ENLIST_COPY, Names.JDBC_COPY, 1.1),
            new Target("read", Names.ENLIST, Names.SPRING, 2),
            new Target("read", Names.ENLIST, Names.VERTX, 1.2),
            new Target("read", Names.ENLIST, Names.JDBC, 1.2),
            new Target("aggregates", Names.ENLIST, Names.ENLIST_JSON, 1),
            new Target("aggregate", Names.ENLIST, Names.ENLIST_JSON, 1),
            new Target("aggregate", Names.ENLIST_ANONYMOUS, Names.ENLIST_JSON, 1),
            new Target("copy-in", Names.ENLIST, Names.JDBC_COPY, 0.95),
            new Target("copy-out", Names.ENLIST, Names.JDBC_COPY, 0.95),
            new Target("scope", Names.ENLIST, Names.SPRING, 3),
            new Target("http-read", Names.ENLIST, Names.SPRING, 1),
            new Target("http-read", Names.ENLIST_SHARED, Names.SPRING, 1),
            new Target("http-reads", Names.ENLIST, Names.SPRING, 1),
            new Target("http-reads", Names.ENLIST_SHARED, Names.SPRING, 1),
            new Target("http-order", Names.ENLIST, Names.SPRING, 1),
            new Target("spring-tpcb", Names.STARTER, Names.SPRING, 1.5),
            new Target("spring-lookup", Names.STARTER, Names.SPRING, 1.2),
            new Target("spring-read", Names.STARTER, Names.SPRING, 2),
            new Target("spring-add", Names.STARTER, Names.SPRING, 6),
            new Target("spring-data", Names.STARTER, Names.SPRING, 1),
            new Target("star", Names.ENLIST, Names.ENLIST_NAMED, 0.9),
            new Target("star", Names.ENLIST, Names.JDBC, 0.8),
            new Target("transfer", Names.ENLIST, Names.JDBC, 0.8),
            new Target("string", Names.ENLIST, Names.JDBC, 0.8),
            new Target("enum", Names.ENLIST, Names.JDBC, 0.8),
            new Target("list", Names.ENLIST, Names.JDBC, 0.8),
            new Target("records", Names.ENLIST, Names.JDBC, 0.8),
            new Target("json", Names.ENLIST, Names.JDBC, 0.8),
            new Target("json", Names.ENLIST_CAST, Names.JDBC, 0.8),
            new Target("fragments", Names.ENLIST, Names.JDBC, 0.8),
            new Target("savepoint", Names.ENLIST, Names.JDBC, 0.8),
            new Target("update-one", Names.ENLIST, Names.JDBC, 0.8),
            new Target("update-one", Names.ENLIST, Names.JDBC_SAVEPOINTS, 0.8),
            new Target("blocking", Names.ENLIST, Names.JDBC, 0.8),
            new Target("stream", Names.ENLIST, Names.JDBC, 0.8),
            new Target("message", Names.ENLIST, Names.JDBC, 0.8),
            new Target("once", Names.ENLIST, Names.JDBC, 0.8),
            new Target("import", Names.ENLIST, Names.JDBC, 0.8),
            new Target("export", Names.ENLIST, Names.JDBC, 0.8),
            new Target("metrics", Names.STARTER_METRICS, Names.JDBC, 0.8),
            new Target("tls", Names.ENLIST, Names.JDBC, 0.8),
            new Target("service-mix", Names.ENLIST, Names.JDBC, 2));

    static final List<Growth> GROWTH = List.of(
            new Growth("batch", "batch-10k", Names.ENLIST),
            new Growth("nested", "nested-10k", Names.ENLIST),
            new Growth("read", "read-1m", Names.ENLIST),
            new Growth("insert", "insert-50k", Names.ENLIST),
            new Growth("insert", "insert-50k", Names.ENLIST_COPY));

    private Catalog() {}

    private static Scenario alone(String id, String title, Workload workload, List<String> only) {
        return new Scenario(id, title, workload, Conditions.LOOPBACK, 1, 1, only);
    }

    private static Scenario service(String id, String title, Request... requests) {
        return new Scenario(
                id,
                title,
                new Service(List.of(requests)),
                Conditions.DEPLOYED,
                Service.CALLERS,
                6 * Service.CALLERS,
                ALL);
    }

    private static Scenario pooled(String id, String title, Workload workload, int burst) {
        return new Scenario(id, title, workload, Conditions.LOOPBACK, POOL, burst, ALL);
    }
}
