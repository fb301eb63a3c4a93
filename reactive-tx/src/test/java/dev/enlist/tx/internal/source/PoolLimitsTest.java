package dev.enlist.tx.internal.source;

import static org.assertj.core.api.Assertions.assertThat;

import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.ConnectionFactoryMetadata;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Mono;

/** How many requests a pool is given. The tests set the time. */
class PoolLimitsTest {

    private final CallerTimeoutEstimate callers = new CallerTimeoutEstimate();
    private long now = TimeUnit.HOURS.toNanos(1);

    private static long millis(long count) {
        return TimeUnit.MILLISECONDS.toNanos(count);
    }

    private static FixedLimit ofSize(int size) {
        ConnectionFactory noFigures = new ConnectionFactory() {
            @Override
            public Mono<Connection> create() {
                return Mono.never();
            }

            @Override
            public ConnectionFactoryMetadata getMetadata() {
                return () -> "none";
            }
        };
        return new FixedLimit(new PoolGauge(noFigures), size, () -> 0);
    }

    /** Makes as many requests of this depth as the limit admits. */
    private List<Ticket> fill(AdmissionLimit limit, int depth) {
        List<Ticket> asked = new ArrayList<>();
        while (asked.size() < 1_000 && limit.hasFor(depth, now)) {
            Ticket ticket = new Ticket(depth, false) {
                @Override
                protected void call() {}
            };
            ticket.askedAt = now;
            limit.asked(ticket);
            asked.add(ticket);
        }
        return asked;
    }

    @Test
    void aKnownSizeAdmitsOneMoreForEachThatLeaves() {
        AdmissionLimit limit = ofSize(3);
        List<Ticket> held = fill(limit, 0);
        assertThat(held).hasSize(3);

        limit.answered(held.get(0), now);
        assertThat(fill(limit, 0)).isEmpty();
        limit.left(held.get(0));
        assertThat(fill(limit, 0)).hasSize(1);
    }

    @Test
    void afterStarvationAConnectionIsReservedForInnerWorkUntilThatStopsComing() {
        AdmissionLimit limit = ofSize(3);
        List<Ticket> held = fill(limit, 0);
        held.forEach(ticket -> limit.answered(ticket, now));
        assertThat(limit.isStarvedBy(3, now)).isTrue();
        assertThat(limit.isStarvedBy(2, now)).isFalse();

        limit.starved(1, now);
        held.forEach(limit::left);

        assertThat(fill(limit, 0)).hasSize(2);
        List<Ticket> inner = fill(limit, 1);
        assertThat(inner).hasSize(1);
        limit.left(inner.get(0));
        assertThat(fill(limit, 0)).isEmpty();
        now += millis(5_001);
        assertThat(fill(limit, 0)).hasSize(1);
    }

    @Test
    void anUnknownSizeGrowsWhileAnswersArePrompt() {
        AdmissionLimit limit = new AdaptiveLimit(callers);
        List<Ticket> asked = fill(limit, 0);
        assertThat(asked).hasSize(32);

        limit.answered(asked.get(0), now);

        assertThat(fill(limit, 0)).hasSize(2);
    }

    @Test
    void itShrinksWhileCallersGiveUpButNeverBelowFour() {
        AdmissionLimit limit = new AdaptiveLimit(callers);
        List<Ticket> asked = fill(limit, 0);
        now += millis(80);
        callers.gaveUp(millis(100), now);

        asked.forEach(ticket -> limit.answered(ticket, now));

        assertThat(fill(limit, 0)).hasSize(4);
    }

    @Test
    void aSilentFactoryIsProbedLessAndLessOften() {
        AdmissionLimit limit = new AdaptiveLimit(callers);
        fill(limit, 0);

        now += millis(100);
        assertThat(limit.isStuck(now)).isTrue();
        assertThat(fill(limit, 0)).hasSize(1);
        now += millis(100);
        assertThat(fill(limit, 0)).isEmpty();
        now += millis(100);
        assertThat(fill(limit, 0)).hasSize(1);
    }

    @Test
    void theCallersTimeoutIsKnownOnlyWhileTheyGiveUp() {
        assertThat(callers.isAboutToGiveUp(millis(150), now)).isFalse();

        callers.gaveUp(millis(200), now);

        assertThat(callers.isAboutToGiveUp(millis(150), now)).isTrue();
        assertThat(callers.isAboutToGiveUp(millis(400), now)).isFalse();
        assertThat(callers.isAboutToGiveUp(millis(150), now + millis(200))).isFalse();
    }
}
