package dev.enlist.conformance.tenants;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.tx.Participant;
import dev.enlist.tx.Transaction;
import dev.enlist.tx.TransactionScope;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** A statement inside a scope that names a setting has that scope's value. */
class ScopeSettingsTest extends WithTenants {

    @Test
    void scopesSideBySideKeepTheirOwn() {
        Flux<String> all =
                Flux.just("t1", "t2", "t3").flatMapSequential(it -> inScopeOf(it, inTurn(tenant(), tenant())));

        assertThat(await(REQUIRED.run(all.collectList()))).containsExactly("t1 t1", "t2 t2", "t3 t3");
    }

    @Test
    void theOuterValueComesBackAfterAnInnerScope() {
        for (TransactionScope inner :
                List.of(REQUIRED, NESTED, NESTED.rollbackOnly(), TransactionScope.requiresNew())) {
            Mono<String> work = inTurn(inner.setting("APP.Tenant", "t2").run(tenant()), tenant());

            assertThat(await(inScopeOf("t1", work))).isEqualTo("t2 t1");
        }
    }

    @Test
    void aStatementUnderNoSuchScopeHasTheLatestValue() {
        Mono<String> undone = NESTED.rollbackOnly().setting("app.tenant", "t2").run(tenant());

        assertThat(await(REQUIRED.run(inTurn(tenant(), inScopeOf("t1", Mono.empty()), tenant(), undone, tenant()))))
                .isEqualTo("- t1 t2 t1");
    }

    @Test
    void itReachesWorkOutsideTheTransaction() {
        Mono<String> apart = inTurn(
                TransactionScope.requiresNew().run(tenant()),
                TransactionScope.suppress().run(tenant()));

        assertThat(await(inScopeOf("t1", apart))).isEqualTo("t1 t1");
    }

    @Test
    void hooksForksAndParticipantsHaveTheSettingsOfTheirTransactionObject() {
        List<String> seen = new CopyOnWriteArrayList<>();
        Mono<Void> note = tenant().doOnNext(seen::add).then();
        Mono<Void> register = Transaction.current()
                .doOnNext(tx -> {
                    tx.beforeCommit(note);
                    tx.afterCommit(note);
                    tx.enlist(new Participant() {
                        @Override
                        public Mono<Void> prepare() {
                            return note;
                        }

                        @Override
                        public Mono<Void> commit() {
                            return note;
                        }

                        @Override
                        public Mono<Void> rollback() {
                            return note;
                        }
                    });
                    var unused = tx.fork(note);
                })
                .flatMap(tx -> Mono.fromFuture(() -> tx.attach(note).toFuture()));

        await(inScopeOf("owner", inScopeOf("t1", register).then(as("t2", register))));

        assertThat(seen).hasSize(12).filteredOn("t1"::equals).hasSize(6);
        assertThat(seen).filteredOn("t2"::equals).hasSize(6);
    }

    @Test
    void aScopeMayChangeItsOwnSettingInSqlUntilAnotherScopesStatementRuns() {
        Mono<String> work = inTurn(run("set local app.tenant = 'own'"), tenant(), inScopeOf("t1", tenant()), tenant());

        assertThat(await(inScopeOf("t1", work))).isEqualTo("own t1 t1");
        assertThat(await(inScopeOf("t1", inTurn(run("set local app.tenant = 'x'"), inScopeOf("t2", tenant())))))
                .isEqualTo("t2");
    }

    @Test
    void soMayItsProcedureButNotAResetOfAll() {
        pg.execute("create procedure p() language sql as $$ select set_config('app.tenant', 'own', true) $$");

        assertThat(await(inScopeOf("t1", inTurn(run("call p()"), tenant())))).isEqualTo("own");
        assertThat(await(REQUIRED.rollbackOnly().run(inScopeOf("t1", inTurn(run("reset all"), tenant())))))
                .isEqualTo("t1");
    }

    @Test
    void aLockTimeoutWinsOverAnOuterSettingAndStaysWithItsTransaction() {
        Mono<String> limit = text("current_setting('lock_timeout')");
        TransactionScope limited = REQUIRED.lockTimeout(Duration.ofSeconds(2));

        assertThat(await(REQUIRED.setting("lock_timeout", "9s").run(inTurn(limit, limited.run(limit), limit))))
                .isEqualTo("9s 2s 9s");
        assertThat(await(
                        limited.run(inTurn(limit, TransactionScope.requiresNew().run(limit)))))
                .isEqualTo("2s 0");
    }

    @Test
    void aTransactionsModeDoesNotReachAnother() {
        await(REQUIRED.setting("transaction_read_only", "on")
                .run(TransactionScope.requiresNew().run(insert(1))));

        assertThat(ids()).containsExactly(1);
    }

    @Test
    void workThatCannotHaveATransactionRunsWithoutTheScopesSettings() {
        Mono<?> work = run("vacuum t")
                .then(run("create index concurrently on t (id)"))
                .then(db.script("insert into t values (1); vacuum t")
                        .statementByStatement()
                        .run());

        await(inScopeOf("t1", TransactionScope.suppress().run(work)));

        assertThat(ids()).containsExactly(1);
    }
}
