package dev.enlist.spring;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.enlist.tx.Coordinator;
import dev.enlist.tx.EnlistingConnectionFactory;
import dev.enlist.tx.InDoubtTransaction;
import dev.enlist.tx.RecoveryReport;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.pool.ConnectionPool;
import io.r2dbc.spi.ConnectionFactory;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;
import org.springframework.r2dbc.core.DatabaseClient;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** What a Coordinator bean brings about. A second pool stands for a second database. */
class CoordinatorBeanTest extends InApplication {

    private ConnectionPool second;

    private void startWithCoordinator() {
        start(context -> {
            context.registerBean(ConnectionFactory.class, () -> db.pool(2), it -> it.setDestroyMethodName(""));
            context.registerBean(
                    Coordinator.class,
                    () -> Coordinator.builder()
                            .name(db.schema())
                            .decisionsIn("main", bean(ConnectionFactory.class))
                            .participant("second", second)
                            .build());
        });
    }

    private Mono<Integer> onBoth(int id) {
        return insert(id).then(insert(DatabaseClient.create(EnlistingConnectionFactory.of(second)), -id));
    }

    @Test
    void anAnnotatedMethodSpansTheCoordinatorsDatabases() {
        second = db.pool(2);
        startWithCoordinator();
        assertThatThrownBy(() -> await(methods().required(onBoth(1).then(boom()))))
                .isInstanceOf(Boom.class);
        await(methods().required(onBoth(2)));
        assertThat(ids()).containsExactly(-2, 2);
    }

    @Test
    void theNextStartFinishesWhatWasLeftPrepared() {
        set("enlist.recovery.enabled=false", "enlist.transaction.timeout=3s");
        second = db.relayedPool(1);
        startWithCoordinator();
        var hold = db.relay().holdRequestsFrom("COMMIT PREPARED");
        Mono<Integer> work = methods().required(onBoth(1));
        var outcome = work.toFuture();
        hold.awaitHeld();
        db.relay().freezeAll();
        assertThat(outcome).succeedsWithin(PATIENCE);
        application.close();
        assertThat(ids()).containsExactly(1);

        set("enlist.recovery.enabled=true", "enlist.recovery.interval=1h");
        second = db.pool(1);
        startWithCoordinator();
        db.await("recovery", () -> ids().contains(-1));
        db.relay().cut();
        db.relay().resume();
    }

    @Test
    void roundsGoOnAfterFailuresAndStopWithTheApplication() {
        AtomicInteger initializations = new AtomicInteger();
        AtomicInteger rounds = new AtomicInteger();
        AtomicBoolean cancelled = new AtomicBoolean();
        Coordinator flaky = new Coordinator() {
            @Override
            public Mono<Void> initialize() {
                return initializations.incrementAndGet() < 3 ? boom() : Mono.empty();
            }

            @Override
            public Mono<RecoveryReport> recover() {
                Mono<RecoveryReport> endless = Mono.<RecoveryReport>never().doOnCancel(() -> cancelled.set(true));
                return rounds.incrementAndGet() < 4 ? boom() : endless;
            }

            @Override
            public Flux<InDoubtTransaction> inDoubt() {
                return Flux.empty();
            }
        };
        set("enlist.recovery.interval=10ms");
        start(context -> {
            context.registerBean(Coordinator.class, () -> flaky);
            context.registerBean(TransactionScope.class, TransactionScope::required);
        });
        db.await("four rounds", () -> rounds.get() == 4);
        application.close();
        db.await("the cancellation", cancelled::get);
        assertThat(initializations).hasValue(3);
    }
}
