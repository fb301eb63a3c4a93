package dev.enlist.conformance.foreign;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.jooq.impl.DSL.field;
import static org.jooq.impl.DSL.table;

import dev.enlist.sql.Database;
import dev.enlist.test.PostgresExtension;
import dev.enlist.test.TestDatabase;
import dev.enlist.tx.EnlistingConnectionFactory;
import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.TransactionAbortedException;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.spi.ConnectionFactory;
import java.util.List;
import java.util.function.Consumer;
import org.jooq.DSLContext;
import org.jooq.SQLDialect;
import org.jooq.SubscriberProvider;
import org.jooq.impl.DSL;
import org.jooq.impl.DefaultConfiguration;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.reactivestreams.Subscriber;
import org.reactivestreams.Subscription;
import reactor.core.CoreSubscriber;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.util.context.Context;

/** It needs jOOQ 3.21, and so is compiled only on JDK 21 and later. */
@ExtendWith(PostgresExtension.class)
class JooqProviderDocTest {

    private static final TransactionScope REQUIRED = TransactionScope.required();

    private TestDatabase pg;
    private Database db;
    private DSLContext jooq;

    static class ReactorSubscribers implements SubscriberProvider<Context> {
        @Override
        public Context context() {
            return Context.empty();
        }

        @Override
        public Context context(Subscriber<?> subscriber) {
            return subscriber instanceof CoreSubscriber<?> reactor ? reactor.currentContext() : context();
        }

        @Override
        public <T> Subscriber<T> subscriber(
                Consumer<? super Subscription> start,
                Consumer<? super T> next,
                Consumer<? super Throwable> error,
                Runnable end,
                Context context) {
            return new Forwarding<>(start, next, error, end, context);
        }
    }

    record Forwarding<T>(
            Consumer<? super Subscription> start,
            Consumer<? super T> next,
            Consumer<? super Throwable> error,
            Runnable end,
            Context currentContext)
            implements CoreSubscriber<T> {
        @Override
        public void onSubscribe(Subscription subscription) {
            start.accept(subscription);
        }

        @Override
        public void onNext(T item) {
            next.accept(item);
        }

        @Override
        public void onError(Throwable failure) {
            error.accept(failure);
        }

        @Override
        public void onComplete() {
            end.run();
        }
    }

    @BeforeEach
    void createTable(TestDatabase database) {
        Jooq.warmUp();
        pg = database;
        pg.execute("create table orders (id int primary key)");
        ConnectionFactory pool = pg.pool();
        db = Database.of(pool);
        DSLContext jooq = DSL.using(new DefaultConfiguration()
                .set(EnlistingConnectionFactory.of(pool).requireTransaction())
                .set(SQLDialect.POSTGRES)
                .set(new ReactorSubscribers()));
        this.jooq = jooq;
    }

    private static Mono<Integer> insert(DSLContext jooq, int id) {
        return Mono.from(jooq.insertInto(table("orders")).values(id));
    }

    private Mono<Long> insertDirectly(int id) {
        return db.sql("insert into orders values (:id)").bind("id", id).update();
    }

    private List<Integer> ids() {
        return pg.queryList("select id from orders order by id", Integer.class);
    }

    private void assertAllOrNothing(Mono<?> work, Integer... written) {
        assertThatThrownBy(REQUIRED.run(work.then(Mono.error(new IllegalStateException("boom"))))::block)
                .hasMessage("boom");
        assertThat(ids()).isEmpty();
        REQUIRED.run(work).block();
        assertThat(ids()).containsExactly(written);
    }

    @Test
    void statementsAndBatchesCommitAndRollBackWithTheScope() {
        Flux<Integer> batch = Flux.from(jooq.batch(
                jooq.insertInto(table("orders")).values(3),
                jooq.insertInto(table("orders")).values(4)));

        assertAllOrNothing(
                insert(jooq, 1).then(insertDirectly(2)).thenMany(batch).then(), 1, 2, 3, 4);
    }

    @Test
    void aQuerySeesWhatItsTransactionHasWritten() {
        Mono<List<Integer>> read = Flux.from(
                        jooq.select(field("id", Integer.class)).from(table("orders")))
                .map(row -> row.value1())
                .collectList();

        assertThat(REQUIRED.rollbackOnly().run(insertDirectly(1).then(read)).block())
                .containsExactly(1);
        assertThat(ids()).isEmpty();
    }

    @Test
    void eachStatementBelongsToItsInnermostScope() {
        Mono<Integer> duplicate = TransactionScope.nested().run(insert(jooq, 2).then(insert(jooq, 1)));
        REQUIRED.run(insert(jooq, 1).then(duplicate.onErrorComplete())).block();
        REQUIRED.rollbackOnly()
                .run(insert(jooq, 3).then(TransactionScope.requiresNew().run(insert(jooq, 4))))
                .block();

        assertThat(ids()).containsExactly(1, 4);
    }

    @Test
    void transactionPublisherJoinsAndItsBodyKeepsTheContext() {
        assertAllOrNothing(
                Flux.from(jooq.transactionPublisher(
                                inner -> insert(inner.dsl(), 1).then(insertDirectly(2))))
                        .then(),
                1,
                2);
    }

    @Test
    void aSwallowedFailureOfTransactionPublisherRollsAllBack() {
        Mono<Void> failing = Flux.from(jooq.transactionPublisher(
                        inner -> insert(inner.dsl(), 2).then(Mono.error(new IllegalStateException("boom")))))
                .then();

        assertThatThrownBy(REQUIRED.run(insert(jooq, 1).then(failing.onErrorComplete()))::block)
                .isInstanceOf(TransactionAbortedException.class);
        assertThat(ids()).isEmpty();
    }

    @Test
    void withoutTheProviderTheContextIsStillLost() {
        DSLContext plain = DSL.using(jooq.configuration().connectionFactory(), SQLDialect.POSTGRES);

        assertThatThrownBy(REQUIRED.run(insert(plain, 1))::block)
                .hasStackTraceContaining(ScopeViolationException.class.getName());
        assertThat(ids()).isEmpty();
    }
}
