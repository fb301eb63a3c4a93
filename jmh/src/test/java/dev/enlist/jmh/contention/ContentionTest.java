package dev.enlist.jmh.contention;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.jmh.contention.Contention.Contender;
import dev.enlist.test.PostgresExtension;
import dev.enlist.test.TestDatabase;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import reactor.util.retry.Retry;

class ContentionTest {

    private static final Duration BRIEFLY = Duration.ofMillis(150);

    @Test
    @ExtendWith(PostgresExtension.class)
    @Tag("slow")
    void countsCommitsAndGiveUps(TestDatabase database) {
        List<Contender> pair = List.of(Contention.contenders().get(0), new Contender("no retries", Retry.max(0)));
        List<Outcome> outcomes = Contention.run(database, BRIEFLY, pair);

        assertThat(outcomes).extracting(Outcome::contender).containsExactly("Enlist onConflict()", "no retries");
        assertThat(outcomes.get(0).giveUps()).isZero();
        assertThat(outcomes.get(0).commits()).isGreaterThanOrEqualTo(3 * 64);
        assertThat(outcomes.get(1).giveUps()).isPositive();
    }

    @Test
    @ExtendWith(PostgresExtension.class)
    @Tag("slow")
    void countsBystandersApart(TestDatabase database) {
        assertThat(Contention.runWithBystanders(database, BRIEFLY))
                .hasSize(6)
                .allMatch(outcome -> outcome.commits() > 0);
    }

    @Test
    void summarisesLatenciesAndLeavesStragglersOutOfThroughput() {
        Tally tally = new Tally(2);
        for (int millis = 1; millis <= 1_000; millis++) {
            tally.attempt();
            tally.finished(millis <= 200 ? 0 : 1, millis * 1_000_000L, millis <= 800, millis <= 600);
        }
        tally.measured(2_000_000_000L);

        assertThat(tally.outcome("any")).isEqualTo(new Outcome("any", 800, 200, 300, 1.25, 500, 990, 999, 1_000, 0.5));
    }
}
