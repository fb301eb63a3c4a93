package dev.enlist.conformance.replicas;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.Slow;
import dev.enlist.retry.RetryPolicy;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.pool.ConnectionPool;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;
import reactor.core.Disposable;
import reactor.core.publisher.Mono;

/** Standbys that are down, silent, busy or behind. */
@Slow("it stops standbys and waits for them to be tried again")
class FallbackTest extends WithStandby {

    private static final Duration BRIEF = Duration.ofMillis(500);

    private void awaitReadOnStandby() {
        primary.await("a read on the standby", () -> read().startsWith("standby"));
    }

    @Test
    void aStandbyThatDiesIsLeftAloneAndThenUsedAgain() {
        Counted pool = new Counted(standby.pool(1));
        use(patient(primary.pool(), pool));
        Mono<String> slow =
                db.sql("select pg_sleep(60) where pg_is_in_recovery()").update().then(look());
        CompletableFuture<String> running =
                READ.retry(RetryPolicy.onTransient()).run(slow).toFuture();
        standby.awaitRunning("pg_sleep");
        STANDBY.kill();
        assertThat(await(Mono.fromFuture(running))).isEqualTo("primary 0");

        int asked = pool.asked.get();
        long start = System.nanoTime();
        for (int i = 0; i < 10; i++) {
            assertThat(read()).isEqualTo("primary 0");
        }
        long rests = 1 + Duration.ofNanos(System.nanoTime() - start).toSeconds() / 5;
        assertThat(pool.asked.get() - asked).isLessThanOrEqualTo((int) rests);
        STANDBY.start();
        awaitReadOnStandby();
    }

    @Test
    void theOtherStandbyTakesTheReadsOfOneThatIsDown() {
        use(patient(primary.pool(), new Counted(standby.pool(1)).refusing(), standby.pool(1)));
        for (int i = 0; i < 4; i++) {
            assertThat(read()).isEqualTo("standby 0");
        }
    }

    @Test
    void aLoginThatHangsIsLeftToFinish() {
        Counted pool = new Counted(standby.relayedPool(1));
        use(patient(primary.pool(), pool).standbyTimeout(BRIEF));
        standby.relay().freezeAll();
        assertThat(read()).isEqualTo("primary 0");
        standby.relay().resume();
        awaitReadOnStandby();
        assertThat(pool.cancelled).hasValue(0);
    }

    @Test
    void aConnectionThatGoesSilentIsClosed() {
        ConnectionPool pool = standby.relayedPool(1);
        await(path.database(pool).sql("select 1").update());
        use(patient(primary.pool(), pool).standbyTimeout(BRIEF));
        standby.relay().freeze();
        assertThat(read()).isEqualTo("primary 0");
        primary.await(
                "the silent connection to leave the pool",
                () -> pool.getMetrics().orElseThrow().allocatedSize() == 0);
    }

    @Test
    void aReadInsideAReadOverflowsAFullPool() {
        use(patient(primary.pool(), standby.pool(1)).standbyTimeout(BRIEF));
        Mono<String> nested = READ.run(look().zipWhen(
                        outer -> TransactionScope.requiresNew().readOnly().run(look()), (a, b) -> a + ", " + b));
        primary.await("an overflow", () -> await(nested).equals("standby 0, primary 0"));
    }

    @Test
    void aReadCancelledWhileItWaitsLeavesNothingBorrowed() {
        STANDBY.pauseReplay();
        Disposable read = READ.run(look()).contextWrite(write(1)::addTo).subscribe();
        primary.await(
                "the read to borrow",
                () -> standby.pool().getMetrics().orElseThrow().acquiredSize() == 1);
        read.dispose();
        STANDBY.resumeReplay();
        primary.assertClean(PATIENCE);
    }

    @Test
    void aServerThatIsNoStandbyIsNotUsed() {
        Counted impostor = new Counted(primary.pool(1));
        use(patient(primary.pool(), impostor, standby.pool()));
        for (int i = 0; i < 4; i++) {
            assertThat(read()).isEqualTo("standby 0");
        }
        assertThat(impostor.asked).hasPositiveValue();
    }

    @Test
    void aStandbyThatLagsTooLongIsPassedOverUntilItCatchesUp() {
        use(router.maxLag(BRIEF).catchUpTimeout(Duration.ofMillis(20)));
        awaitReadOnStandby();
        STANDBY.pauseReplay();
        write(1);
        long written = System.nanoTime();
        primary.await("the limit to pass", () -> System.nanoTime() - written > BRIEF.toNanos());
        assertThat(read()).isEqualTo("primary 1");
        STANDBY.resumeReplay();
        primary.await("the standby to serve", () -> read().equals("standby 1"));
    }

    @Test
    void readsGoOnWhileThePrimaryIsAway() {
        Counted writer = new Counted(primary.pool());
        use(patient(writer, standby.pool()).maxLag(Duration.ofMillis(1)));
        assertThat(read()).isEqualTo("standby 0");
        writer.refusing();
        assertThat(read()).isEqualTo("standby 0");
    }
}
