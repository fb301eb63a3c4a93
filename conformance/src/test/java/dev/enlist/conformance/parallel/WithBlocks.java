package dev.enlist.conformance.parallel;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.OnBothPaths;
import dev.enlist.sql.ParallelBlock;
import dev.enlist.sql.ParallelException;
import dev.enlist.sql.ParallelReport;
import dev.enlist.sql.StepReport;
import dev.enlist.tx.Coordinator;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.IsolationLevel;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.IntFunction;
import reactor.core.publisher.Mono;
import reactor.core.publisher.Sinks;

abstract class WithBlocks extends OnBothPaths {

    final List<StepReport> heard = new CopyOnWriteArrayList<>();
    final Sinks.Empty<Void> goOn = Sinks.empty();
    Coordinator coordinator;

    final void coordinate(ConnectionFactory pool) {
        db = path.database(pool);
        coordinator = Coordinator.builder().decisionsIn("main", pool).build();
        await(coordinator.initialize());
    }

    final ParallelBlock atomic(ParallelBlock block) {
        return block.atomic(coordinator, IsolationLevel.READ_COMMITTED).onProgress(heard::add);
    }

    /** A block with the steps "1" to "count". */
    final ParallelBlock numbered(String name, int count, IntFunction<Mono<?>> work) {
        ParallelBlock block = db.parallel(name);
        for (int i = 1; i <= count; i++) {
            block = block.step(Integer.toString(i), work.apply(i));
        }
        return block;
    }

    final Mono<Long> run(String sql) {
        return db.sql(sql).update();
    }

    final Mono<Long> failing() {
        return run("select 1 / 0");
    }

    final void awaitStatus(String key, StepReport.Status status) {
        pg.await(
                key + " to be " + status,
                () -> heard.stream().anyMatch(step -> step.key().equals(key) && step.status() == status));
    }

    final long sleepers() {
        return pg.queryLong("select count(*) from pg_stat_activity where wait_event = 'PgSleep'" + " and query like '%"
                + pg.schema() + "%'");
    }

    /** Longer than any test waits. */
    final Mono<Long> sleep() {
        return run("select pg_sleep(300), '" + pg.schema() + "'");
    }

    final long prepared() {
        return pg.queryLong("select count(*) from pg_prepared_xacts"
                + " where gid like '%' || (select log from enlist_coordinator) || '%'");
    }

    static ParallelReport failed(ParallelBlock block) {
        return failed(block.run());
    }

    static ParallelReport failed(CompletableFuture<ParallelReport> running) {
        return failed(Mono.fromFuture(running));
    }

    static ParallelReport failed(Mono<ParallelReport> run) {
        Throwable failure = failureOf(run);
        assertThat(failure).isInstanceOf(ParallelException.class);
        return ((ParallelException) failure).report();
    }

    static Throwable errorOf(ParallelReport report, String key) {
        assertThat(report.step(key).failure())
                .as("the error of %s in%n%s", key, report)
                .isPresent();
        return report.step(key).failure().orElseThrow();
    }

    static List<String> statuses(ParallelReport report) {
        return statuses(report.steps());
    }

    static List<String> statuses(List<StepReport> steps) {
        return steps.stream().map(step -> step.key() + " " + step.status()).toList();
    }
}
