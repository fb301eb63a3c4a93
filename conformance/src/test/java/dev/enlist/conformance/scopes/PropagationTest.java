package dev.enlist.conformance.scopes;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.sql.Database;
import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.Transaction;
import dev.enlist.tx.TransactionAbortedException;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.pool.ConnectionPool;
import io.r2dbc.spi.IsolationLevel;
import java.util.List;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

class PropagationTest extends WithScopes {

    private static final TransactionScope SUPPORTS = TransactionScope.supports();
    private static final TransactionScope MANDATORY = TransactionScope.mandatory();
    private static final TransactionScope NEVER = TransactionScope.never();

    @Test
    void requiredSupportsMandatoryAndNestedShareTheAmbientTransaction() {
        Flux<String> ids = Flux.just(REQUIRED, SUPPORTS, MANDATORY, NESTED)
                .concatMap(scope -> scope.run(serverTransactionId()))
                .concatWith(serverTransactionId());

        assertThat(await(REQUIRED.run(ids).distinct().count())).isEqualTo(1);
    }

    @Test
    void requiredRequiresNewAndNestedStartATransactionWhereThereIsNone() {
        for (TransactionScope scope : List.of(REQUIRED, REQUIRES_NEW, NESTED)) {
            assertThat(failureOf(scope.run(insert(1).then(fail())))).isSameAs(boom);
        }

        assertThat(ids()).isEmpty();
    }

    @Test
    void supportsSuppressAndNeverRunWithoutOneWhereThereIsNone() {
        int id = 0;
        for (TransactionScope scope : List.of(SUPPORTS, SUPPRESS, NEVER)) {
            assertThat(await(scope.run(Transaction.current().hasElement()))).isFalse();
            assertThat(failureOf(scope.run(insert(++id).then(fail())))).isSameAs(boom);
        }

        assertThat(ids()).containsExactly(1, 2, 3);
    }

    @Test
    void requiresNewAndSuppressOutliveTheOuterRollback() {
        Mono<Long> body = insert(1)
                .then(REQUIRES_NEW.run(insert(2)))
                .then(SUPPRESS.run(insert(3)))
                .then(insert(4));

        assertThat(failureOf(REQUIRED.run(body.then(fail())))).isSameAs(boom);
        assertThat(ids()).containsExactly(2, 3);
    }

    @Test
    void failuresInRequiresNewAndSuppressSpareTheOuterTransaction() {
        await(REQUIRED.run(insert(1)
                .then(REQUIRES_NEW.run(insert(2).then(insert(2))).onErrorComplete())
                .then(SUPPRESS.run(insert(3).then(insert(3))).onErrorComplete())));

        assertThat(ids()).containsExactly(1, 3);
    }

    @Test
    void requiredInsideSuppressStartsAfresh() {
        failureOf(REQUIRED.run(SUPPRESS.run(REQUIRED.run(insert(1))).then(fail())));

        assertThat(ids()).containsExactly(1);
    }

    @Test
    void mandatoryRefusesToRunAloneAndNeverRefusesCompany() {
        assertThat(failureOf(MANDATORY.named("ledger").run(insert(1))))
                .isInstanceOf(ScopeViolationException.class)
                .hasMessageContaining("\"ledger\" is mandatory()");
        assertThat(failureOf(REQUIRED.run(NEVER.run(insert(2)))))
                .isInstanceOf(ScopeViolationException.class)
                .hasMessageContaining("never()");
        assertThat(ids()).isEmpty();
    }

    @Test
    void joiningWithAStricterIsolationLevelIsRefused() {
        for (TransactionScope inner : List.of(REQUIRED, NESTED, MANDATORY, SUPPORTS)) {
            Mono<Long> strict = inner.isolation(IsolationLevel.SERIALIZABLE).run(insert(1));

            assertThat(failureOf(REQUIRED.run(strict)))
                    .isInstanceOf(ScopeViolationException.class)
                    .hasMessageContainingAll("SERIALIZABLE", "READ COMMITTED");
        }
        assertThat(ids()).isEmpty();
    }

    @Test
    void joiningWithAWeakerIsolationLevelKeepsTheStricter() {
        Mono<String> weak = REQUIRED.isolation(IsolationLevel.READ_COMMITTED).run(text("show transaction_isolation"));

        assertThat(await(REQUIRED.isolation(IsolationLevel.REPEATABLE_READ).run(weak)))
                .isEqualTo("repeatable read");
    }

    @Test
    void aSecondDatabaseIsRefusedEvenIfTheErrorIsSwallowed() {
        Database other = path.database(pg.pool(1));

        assertThat(failureOf(REQUIRED.run(insert(1).then(insert(other, 2).onErrorComplete()))))
                .isInstanceOf(TransactionAbortedException.class)
                .hasCauseInstanceOf(ScopeViolationException.class);
        assertThat(ids()).isEmpty();
    }

    @Test
    void aScopeTakesNoConnectionBeforeItsFirstStatementAndOneAfter() {
        ConnectionPool pool = usePool(4);
        Mono<Integer> opened =
                Mono.fromSupplier(() -> pool.getMetrics().orElseThrow().allocatedSize());

        assertThat(await(REQUIRED.setting("app.a", "b").run(NESTED.run(opened))))
                .isZero();
        assertThat(await(opened)).isZero();
        assertThat(await(REQUIRED.run(Flux.range(1, 20).flatMap(this::insert).then(opened))))
                .isEqualTo(1);
    }

    @Test
    void eachSubscriptionIsATransactionOfItsOwn() {
        Mono<String> id = REQUIRED.run(serverTransactionId());

        assertThat(await(id)).isNotEqualTo(await(id));
    }
}
