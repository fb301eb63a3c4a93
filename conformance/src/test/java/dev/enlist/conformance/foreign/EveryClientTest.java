package dev.enlist.conformance.foreign;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.tx.EnlistingConnectionFactory;
import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.Transaction;
import dev.enlist.tx.TransactionAbortedException;
import dev.enlist.tx.TransactionEndedException;
import dev.enlist.tx.TransactionScope;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** Each library shares one transaction with {@code Database}. */
class EveryClientTest extends WithOtherClients {

    private final IllegalStateException boom = new IllegalStateException("boom");

    @ParameterizedTest
    @EnumSource
    void seesAndCommitsWithTheRestOfTheTransaction(Client client) {
        Flux<Integer> work = insert(1)
                .then(client.insert(factory, 2))
                .doOnNext(count -> assertThat(count).isOne())
                .then(insert(path.database(factory), 3))
                .thenMany(client.query(factory, "select id from t order by id"));

        assertThat(await(REQUIRED.run(work).collectList())).containsExactly(1, 2, 3);
        assertThat(ids()).containsExactly(1, 2, 3);
    }

    @ParameterizedTest
    @EnumSource
    void itsOwnCommitDoesNotSurviveOurRollback(Client client) {
        Mono<?> work = client.insert(factory, 1)
                .then(client.insertInOwnTransaction(factory, 2, insert(3)))
                .then(insert(4))
                .then(Mono.error(boom));

        assertThat(failureOf(REQUIRED.run(work))).isSameAs(boom);
        assertThat(ids()).isEmpty();

        await(REQUIRED.run(client.insertInOwnTransaction(factory, 2, insert(3))));
        assertThat(ids()).containsExactly(2, 3);
    }

    @ParameterizedTest
    @EnumSource
    void itsOwnRollbackDoomsUsEvenWhenSwallowed(Client client) {
        Mono<?> work = insert(1)
                .then(client.insertInOwnTransaction(factory, 2, Mono.error(boom)))
                .onErrorComplete();

        assertThat(failureOf(REQUIRED.run(work)))
                .isInstanceOf(TransactionAbortedException.class)
                .cause()
                .hasMessageContaining("rollbackTransaction()");
        assertThat(ids()).isEmpty();
    }

    @ParameterizedTest
    @EnumSource
    void aSwallowedDuplicateKeyAbortsTheTransaction(Client client) {
        Throwable failure =
                failureOf(REQUIRED.run(insert(1).then(client.insert(factory, 1).onErrorComplete())));

        assertThat(failure).isInstanceOf(TransactionAbortedException.class);
        assertThat(sqlState(failure.getCause())).isEqualTo("23505");
        assertThat(ids()).isEmpty();
    }

    @ParameterizedTest
    @EnumSource
    void aFailedNestedScopeTakesOnlyItsOwnWork(Client client) {
        TransactionScope nested = TransactionScope.nested();
        Mono<?> failsLater = nested.run(
                        client.insert(factory, 1).then(insert(2)).then(client.insert(factory, 1)))
                .onErrorComplete();
        Mono<?> sibling = nested.run(client.insert(factory, 3).then(insert(4)));

        await(REQUIRED.run(Mono.when(failsLater, sibling, client.insert(factory, 5))));

        assertThat(ids()).containsExactly(3, 4, 5);
    }

    @ParameterizedTest
    @EnumSource
    void worksOnOrdinaryConnectionsOutsideAScope(Client client) {
        await(client.insert(factory, 1));
        assertThat(failureOf(client.insertInOwnTransaction(factory, 2, Mono.error(boom))))
                .isSameAs(boom);
        await(client.insertInOwnTransaction(factory, 3, Mono.empty()));

        Mono<?> apart = TransactionScope.suppress()
                .run(client.insert(factory, 4))
                .then(TransactionScope.requiresNew().run(client.insert(factory, 5)));
        failureOf(REQUIRED.run(client.insert(factory, 6).then(apart).then(Mono.error(boom))));

        assertThat(ids()).containsExactly(1, 3, 4, 5);
    }

    @ParameterizedTest
    @EnumSource
    void aStatementAfterTheEndIsNotSent(Client client) {
        Transaction ended = await(REQUIRED.run(insert(1).then(Transaction.current())));

        assertThat(failureOf(ended.attach(client.insert(factory, 2)))).isInstanceOf(TransactionEndedException.class);
        assertThat(ids()).containsExactly(1);
    }

    @ParameterizedTest
    @EnumSource
    void anotherPoolIsAnotherDatabase(Client client) {
        EnlistingConnectionFactory other = EnlistingConnectionFactory.of(pg.pool(1));

        assertThat(failureOf(REQUIRED.run(insert(1).then(client.insert(other, 2)))))
                .isInstanceOf(ScopeViolationException.class);
        assertThat(ids()).isEmpty();
    }
}
