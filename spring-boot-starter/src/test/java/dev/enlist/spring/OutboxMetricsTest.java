package dev.enlist.spring;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.outbox.Outbox;
import dev.enlist.spring.internal.BacklogGauges;
import dev.enlist.sql.Database;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Flux;

class OutboxMetricsTest extends WithOutbox {

    private static List<Double> gauges(MeterRegistry registry, String bean) {
        return Stream.of("backlog", "oldest.age", "dead")
                .map(name -> registry.get("enlist.outbox." + name)
                        .tag("name", bean)
                        .gauge()
                        .value())
                .toList();
    }

    @Test
    void theGaugesShowTheTableAndAreNanOnceStopped() {
        Outbox outbox = fromOutside();
        await(outbox.initialize());
        await(Flux.range(1, 5).concatMap(id -> outbox.message("a", id).send()).then());
        db.execute(
                "update enlist_outbox set dead = true, due_at = null where id <= 2",
                "update enlist_outbox set ready_at = now() - interval '1 hour' where id = 3");
        set("enlist.database.require-transaction=true");
        startWithOutbox(ObservationTest.Recorder.class);
        MeterRegistry registry = bean(MeterRegistry.class);

        db.await("a count", () -> !gauges(registry, "enlistOutbox").get(0).isNaN());

        List<Double> values = gauges(registry, "enlistOutbox");
        assertThat(values.get(0)).isEqualTo(3);
        assertThat(values.get(1)).isBetween(3600.0, 3700.0);
        assertThat(values.get(2)).isEqualTo(2);
        application.stop();
        assertThat(gauges(registry, "enlistOutbox")).allMatch(value -> value.isNaN());
    }

    @Test
    void aScrapeNeverWaitsAndAFailedCountIsNan() {
        Outbox outbox = Outbox.of(Database.of(db.relayedPool(1)));
        await(outbox.initialize());
        MeterRegistry registry = new SimpleMeterRegistry();
        BacklogGauges gauges = new BacklogGauges(() -> Map.of("jobs", outbox), Duration.ofMillis(10));
        gauges.bindTo(registry);
        gauges.start();
        try {
            db.await("a count", () -> gauges(registry, "jobs").equals(List.of(0.0, 0.0, 0.0)));
            var hold = db.relay().holdReplies();
            hold.awaitHeld();
            assertThat(gauges(registry, "jobs")).containsOnly(0.0);
            hold.release();

            db.execute("alter table enlist_outbox rename to elsewhere");
            db.await("NaN", () -> gauges(registry, "jobs").stream().allMatch(value -> value.isNaN()));

            db.execute("alter table elsewhere rename to enlist_outbox");
            await(outbox.message("a", "x").send());
            db.await("a new count", () -> gauges(registry, "jobs").get(0) == 1);
        } finally {
            gauges.stop();
        }
    }

    @Test
    void springBootsSwitchForTheMetricsStopsTheCounting() {
        set("management.metrics.enable.enlist.outbox=false");
        startWithOutbox(ObservationTest.Recorder.class);
        assertThat(application.getBeansOfType(BacklogGauges.class)).isEmpty();
    }
}
