package dev.enlist.conformance.parallel;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.sql.ParallelBlock;
import dev.enlist.sql.ParallelReport;
import dev.enlist.sql.StepReport.Status;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Mono;

class StagesTest extends WithBlocks {

    @Test
    void aStageStartsWhenAllBeforeItHasCommitted() {
        CompletableFuture<ParallelReport> running = db.parallel("load")
                .step("quick", insert(1))
                .step("slow", goOn.asMono().then(insert(2)))
                .then(db.parallel("derive").step("copy", db.sql("insert into t select id + 10 from t")))
                .onProgress(heard::add)
                .run()
                .toFuture();
        awaitStatus("load/quick", Status.SUCCEEDED);
        goOn.tryEmitEmpty();

        assertThat(await(Mono.fromFuture(running)).name()).isEqualTo("load, derive");
        assertThat(ids()).containsExactly(1, 2, 11, 12);
    }

    @Test
    void aFailureSkipsLaterStagesExceptThoseThatAlwaysRun() {
        ParallelReport report = failed(db.parallel("load")
                .step("bad", failing())
                .step("good", insert(1))
                .then(db.parallel("index").step("step", insert(2)))
                .thenAlways(db.parallel("tidy").step("step", insert(3)))
                .then(db.parallel("publish").step("step", insert(4))));

        assertThat(statuses(report))
                .containsExactly(
                        "load/bad FAILED",
                        "load/good SUCCEEDED",
                        "index/step SKIPPED",
                        "tidy/step SUCCEEDED",
                        "publish/step SKIPPED");
        assertThat(report.failureCount()).isEqualTo(1);
        assertThat(ids()).containsExactly(1, 3);
    }

    @Test
    void chainsSideBySideFailApart() {
        ParallelBlock index = db.parallel("index").step("step", Mono.empty());
        ParallelReport report = failed(db.parallel("all")
                .step("a", db.parallel("load").step("step", failing()).then(index))
                .step("b", db.parallel("load").step("step", insert(1)).then(index)));

        assertThat(statuses(report))
                .containsExactly(
                        "a/load/step FAILED",
                        "a/index/step SKIPPED",
                        "b/load/step SUCCEEDED",
                        "b/index/step SUCCEEDED");
    }

    @Test
    void nestedBlocksFinishWithOneTurnAndOneConnection() {
        db = path.database(pg.pool(1));
        ParallelBlock block = numbered("leaf", 2, this::insert).concurrency(1);
        for (int depth = 1; depth <= 4; depth++) {
            block = db.parallel("level").concurrency(1).step("in", block).step("own", insert(-depth));
        }
        assertThat(await(block.run()).step("in/in/in/in/2").isSuccess()).isTrue();
        assertThat(ids()).hasSize(6);
    }

    @Test
    void nestedStepsCountTowardsEveryBlockAroundThem() {
        db = path.database(pg.pool(10));
        ParallelBlock inner = numbered("inner", 4, id -> goOn.asMono());
        CompletableFuture<ParallelReport> running = db.parallel("outer")
                .concurrency(3)
                .step("narrow", inner.concurrency(1))
                .step("wide", inner)
                .onProgress(heard::add)
                .run()
                .toFuture();
        assertThat(statuses(heard)).containsExactly("narrow/1 RUNNING", "wide/1 RUNNING", "wide/2 RUNNING");
        goOn.tryEmitEmpty();
        assertThat(await(Mono.fromFuture(running)).steps()).hasSize(8);
    }

    @Test
    void aChainsOptionsReachOnlyTheStagesInIt() {
        Mono<Long> pause = Mono.delay(Duration.ofMillis(50));
        ParallelReport report = failed(db.parallel("own")
                .noTimeout()
                .step("step", pause)
                .then(db.parallel("inherits").step("step", Mono.never()))
                .timeout(Duration.ofMillis(1))
                .onProgress(heard::add)
                .thenAlways(db.parallel("later").step("step", pause)));

        assertThat(statuses(report))
                .containsExactly("own/step SUCCEEDED", "inherits/step FAILED", "later/step SUCCEEDED");
        assertThat(heard).hasSize(4).noneMatch(step -> step.key().startsWith("later"));
    }
}
