package dev.enlist.spring;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.tx.ServerSettings;
import dev.enlist.tx.TransactionScope;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.springframework.r2dbc.core.DatabaseClient;
import org.springframework.transaction.ReactiveTransactionManager;
import org.springframework.transaction.event.TransactionPhase;
import org.springframework.transaction.event.TransactionalEventListener;
import org.springframework.transaction.reactive.TransactionalEventPublisher;
import org.springframework.transaction.reactive.TransactionalOperator;
import reactor.core.publisher.Mono;

/** Repositories, annotated methods and event listeners have the settings of their Contexts. */
class ServerSettingsTest extends InApplication {

    record Placed(int id) {}

    static class Listeners {

        private final DatabaseClient client;

        Listeners(DatabaseClient client) {
            this.client = client;
        }

        @TransactionalEventListener(phase = TransactionPhase.BEFORE_COMMIT)
        Mono<Void> before(Placed event) {
            return insert(client, event.id() + 1).then();
        }

        @TransactionalEventListener
        Mono<Void> committed(Placed event) {
            return insert(client, event.id() + 2).then();
        }

        @TransactionalEventListener(phase = TransactionPhase.AFTER_ROLLBACK)
        Mono<Void> rolledBack(Placed event) {
            return insert(client, event.id() + 3).then();
        }
    }

    @BeforeEach
    void addTenants() {
        db.execute("alter table item add tenant text default current_setting('app.tenant', true)");
    }

    private static <T> Mono<T> as(String tenant, Mono<T> work) {
        return work.contextWrite(ServerSettings.of("app.tenant", tenant)::addTo);
    }

    private Mono<Void> publish(int id) {
        return new TransactionalEventPublisher(application).publishEvent(new Placed(id));
    }

    private List<String> rows(int count) {
        db.await(count + " rows", () -> ids().size() >= count);
        return db.queryList("select concat(tenant, id) from item order by id", String.class);
    }

    @Test
    void repositoriesHaveThemWithAndWithoutATransaction() {
        start(OneTransactionTest.Data.class);
        OneTransactionTest.Items items = bean(OneTransactionTest.Items.class);

        await(as("a", items.save(new OneTransactionTest.Item(1))));
        await(as("b", items.saveBoth(2, 3)));
        await(as("c", methods().required(Mono.when(as("d", items.saveBoth(4, 5)), insert(6)))));

        assertThat(rows(6)).containsExactly("a1", "b2", "b3", "d4", "d5", "c6");
    }

    @ParameterizedTest
    @EnumSource
    void aListenerHasThoseUnderWhichItsEventWasPublished(Starter starter) {
        start(Listeners.class);
        Mono<Void> events = Mono.when(
                publish(10),
                as("b", publish(20)),
                TransactionScope.required().setting("app.tenant", "c").run(publish(30)));

        await(as("a", starter.run(this, events)));
        await(as("d", starter.run(this, publish(40).then(boom()))).onErrorComplete(Boom.class));

        assertThat(rows(7)).containsExactly("a11", "a12", "b21", "b22", "c31", "c32", "d43");
    }

    @Test
    void aSiblingsDefaultDoesNotReachAScopeThatNamesTheSetting() {
        set("enlist.transaction.settings.app.tenant=none");
        start();
        TransactionScope plain = bean(TransactionScope.class);

        await(plain.run(plain.setting("app.tenant", "a")
                .run(insert(1).then(plain.run(insert(2))).then(insert(3)))));

        assertThat(rows(3)).containsExactly("a1", "none2", "a3");
    }

    @Test
    void theScopeBeansSettingComesBackInATransactionThatIsBegunOnTheManager() {
        start(context -> context.registerBean(
                TransactionScope.class, () -> TransactionScope.required().setting("app.tenant", "base")));
        TransactionalOperator operator = TransactionalOperator.create(bean(ReactiveTransactionManager.class));

        await(operator.transactional(as("a", insert(1)).then(insert(2))));

        assertThat(rows(2)).containsExactly("a1", "base2");
    }

    @Test
    void theDefaultsOfAPropertyStayWithTheirTransactionAndGiveWay() {
        set("enlist.transaction.settings.statement_timeout=5s");
        start();
        Mono<String> timeout = show("statement_timeout");

        assertThat(await(methods().required(timeout))).isEqualTo("5s");
        assertThat(await(methods().required(TransactionScope.suppress().run(timeout))))
                .isEqualTo("0");
        assertThat(await(methods().required(timeout).contextWrite(ServerSettings.of("statement_timeout", "9s")::addTo)))
                .isEqualTo("9s");
    }
}
