package dev.enlist.spring;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.enlist.tx.CommitUnknownException;
import dev.enlist.tx.SqlFailure;
import dev.enlist.tx.Transaction;
import io.r2dbc.spi.ConnectionFactory;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.springframework.core.Ordered;
import org.springframework.dao.DuplicateKeyException;
import org.springframework.r2dbc.core.DatabaseClient;
import org.springframework.transaction.event.TransactionPhase;
import org.springframework.transaction.event.TransactionalEventListener;
import org.springframework.transaction.reactive.TransactionSynchronization;
import org.springframework.transaction.reactive.TransactionSynchronizationManager;
import org.springframework.transaction.reactive.TransactionalEventPublisher;
import reactor.core.publisher.Mono;

/** Transactional event listeners and synchronizations. */
class EventTest extends InApplication {

    record Note(String text) {}

    record Write(int id) {}

    record Fallback() {}

    static class Listeners {

        final List<String> heard = new CopyOnWriteArrayList<>();
        private final DatabaseClient client;

        Listeners(DatabaseClient client) {
            this.client = client;
        }

        @TransactionalEventListener(phase = TransactionPhase.BEFORE_COMMIT)
        void before(Note note) {
            heard.add("before " + note.text());
        }

        @TransactionalEventListener
        void committed(Note note) {
            heard.add("committed " + note.text());
        }

        @TransactionalEventListener(phase = TransactionPhase.AFTER_ROLLBACK)
        void rolledBack(Note note) {
            heard.add("rolled back " + note.text());
        }

        @TransactionalEventListener(phase = TransactionPhase.AFTER_COMPLETION)
        void completed(Note note) {
            heard.add("completed " + note.text());
        }

        @TransactionalEventListener(phase = TransactionPhase.BEFORE_COMMIT, condition = "#write.id() > 0")
        Mono<Void> write(Write write) {
            return insert(client, write.id()).then();
        }

        @TransactionalEventListener(fallbackExecution = true)
        void fallback(Fallback event) {
            heard.add("fallback");
        }
    }

    private final List<String> calls = new CopyOnWriteArrayList<>();

    private class Recording implements TransactionSynchronization, Ordered {

        private final int order;

        Recording(int order) {
            this.order = order;
        }

        private Mono<Void> record(String call) {
            return transactionId()
                    .doOnNext(id -> calls.add(order + " " + call + (id.equals("none") ? " outside" : " inside")))
                    .then();
        }

        @Override
        public int getOrder() {
            return order;
        }

        @Override
        public Mono<Void> beforeCommit(boolean readOnly) {
            return record("beforeCommit(" + readOnly + ")");
        }

        @Override
        public Mono<Void> beforeCompletion() {
            return record("beforeCompletion");
        }

        @Override
        public Mono<Void> afterCommit() {
            return record("afterCommit");
        }

        @Override
        public Mono<Void> afterCompletion(int status) {
            return record("afterCompletion(" + status + ")");
        }
    }

    private Mono<Void> publish(Object event) {
        return new TransactionalEventPublisher(application).publishEvent(event);
    }

    private static Mono<Void> register(TransactionSynchronization synchronization) {
        return TransactionSynchronizationManager.forCurrentTransaction()
                .doOnNext(manager -> manager.registerSynchronization(synchronization))
                .then();
    }

    private List<String> heard() {
        return bean(Listeners.class).heard;
    }

    @ParameterizedTest
    @EnumSource
    void listenersHearOfEachPhase(Starter starter) {
        start(Listeners.class);
        await(starter.run(this, publish(new Note("a")).then(insert(1)).doOnNext(id -> heard().add("body"))));
        assertThat(heard())
                .startsWith("body", "before a")
                .contains("committed a", "completed a")
                .hasSize(4);
        heard().clear();
        assertThatThrownBy(() -> await(starter.run(this, publish(new Note("b")).then(insert(1)))))
                .isInstanceOf(DuplicateKeyException.class);
        assertThat(heard()).containsExactlyInAnyOrder("rolled back b", "completed b");
    }

    @ParameterizedTest
    @EnumSource
    void aReactiveBeforeCommitListenerWritesInTheTransactionAndCanStopIt(Starter starter) {
        start(Listeners.class);
        await(starter.run(this, insert(1).then(publish(new Write(2))).then(publish(new Write(-1)))));
        assertThat(db.queryLong("select count(distinct xmin::text) from item")).isOne();
        assertThatThrownBy(() -> await(starter.run(this, insert(3).then(publish(new Write(2))))))
                .satisfies(error -> assertThat(SqlFailure.of(error).map(SqlFailure::sqlState))
                        .contains("23505"));
        assertThat(ids()).containsExactly(1, 2);
    }

    @Test
    void anEventSharesTheFateOfItsSavepointOrNewTransaction() {
        start(Listeners.class);
        Mono<Object> undone = methods().nested(publish(new Note("undone")).then(boom()));
        await(methods().required(Mono.when(undone.onErrorComplete(), methods().nested(publish(new Note("kept"))))));
        assertThat(heard())
                .containsExactlyInAnyOrder(
                        "rolled back undone", "completed undone", "before kept", "committed kept", "completed kept");
        heard().clear();
        Mono<Void> both = Mono.when(methods().requiresNew(publish(new Note("new"))), publish(new Note("outer")));
        assertThatThrownBy(() -> await(methods().required(both.then(boom())))).isInstanceOf(Boom.class);
        assertThat(heard()).contains("committed new", "rolled back outer").hasSize(5);
    }

    @Test
    void forkedAndAttachedWorkCanPublish() {
        start(Listeners.class);
        await(methods().required(Transaction.current().flatMap(transaction -> {
            var unused = transaction.fork(publish(new Note("forked")));
            return Mono.fromFuture(
                    transaction.attach(publish(new Note("attached"))).toFuture());
        })));
        assertThat(heard()).contains("committed forked", "committed attached");
    }

    @Test
    void aMethodWithoutATransactionReachesOnlyFallbackListeners() {
        start(Listeners.class);
        Mono<Void> both = publish(new Note("a")).then(publish(new Fallback())).then(register(new Recording(1)));
        await(methods().required(methods().notSupported(both)));
        assertThat(heard()).containsExactly("fallback");
        assertThat(calls).hasSize(4).endsWith("1 afterCompletion(0) outside");
    }

    @ParameterizedTest
    @EnumSource
    void synchronizationsRunInOrderAroundTheCommit(Starter starter) {
        start();
        await(starter.run(this, register(new Recording(2)).then(register(new Recording(1)))));
        assertThat(calls)
                .containsExactly(
                        "1 beforeCommit(false) inside",
                        "2 beforeCommit(false) inside",
                        "1 beforeCompletion inside",
                        "2 beforeCompletion inside",
                        "1 afterCommit outside",
                        "2 afterCommit outside",
                        "1 afterCompletion(0) outside",
                        "2 afterCompletion(0) outside");
    }

    @Test
    void cancellingCompletesSynchronizationsAsRolledBack() {
        start();
        methods()
                .required(register(new Recording(1)).then(Mono.never()))
                .subscribe()
                .dispose();
        db.await("the completion", () -> calls.size() == 2);
        assertThat(calls).containsExactly("1 beforeCompletion outside", "1 afterCompletion(1) outside");
    }

    @Test
    void aFailureAfterTheCommitStopsNeitherTheResultNorOtherSynchronizations() {
        start();
        Recording failing = new Recording(1) {
            @Override
            public Mono<Void> afterCommit() {
                return insert(2).then(boom());
            }
        };
        assertThat(await(methods()
                        .required(register(failing)
                                .then(register(new Recording(2)))
                                .then(insert(1)))))
                .isOne();
        assertThat(calls).contains("2 afterCommit outside", "1 afterCompletion(0) outside");
        assertThat(ids()).containsExactly(1, 2);
    }

    @Test
    void anUnknownCommitIsNeitherACommitNorARollback() {
        start(
                context -> context.registerBean(
                        ConnectionFactory.class, () -> db.relayedPool(1), it -> it.setDestroyMethodName("")),
                Listeners.class);
        Mono<Void> work =
                insert(1).doOnNext(id -> db.relay().cutAfter("COMMIT")).then(publish(new Note("a")));
        assertThatThrownBy(() -> await(methods().required(work))).isInstanceOf(CommitUnknownException.class);
        assertThat(heard()).containsExactly("before a", "completed a");
    }
}
