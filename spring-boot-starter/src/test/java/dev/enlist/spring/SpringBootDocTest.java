package dev.enlist.spring;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.outbox.Outbox;
import dev.enlist.sql.Database;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.springframework.r2dbc.core.DatabaseClient;
import org.springframework.transaction.annotation.Isolation;
import org.springframework.transaction.annotation.Transactional;
import org.springframework.transaction.event.TransactionPhase;
import org.springframework.transaction.event.TransactionalEventListener;
import org.springframework.transaction.reactive.TransactionalEventPublisher;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** The code in docs/spring-boot.md. */
class SpringBootDocTest extends WithOutbox {

    record Placed(int id) {}

    static class Orders {

        private final DatabaseClient client;
        private final Database database;

        Orders(DatabaseClient client, Database database) {
            this.client = client;
            this.database = database;
        }

        @Transactional(isolation = Isolation.SERIALIZABLE)
        @RetryTransaction
        public Mono<Long> place(int id) {
            return client.sql("insert into item values (:id)")
                    .bind("id", id)
                    .then()
                    .then(database.sql("update stock set units = units - 1").update());
        }

        @Transactional(readOnly = true, timeout = 0, label = "enlist.stream")
        public Flux<Integer> export() {
            return client.sql("select id from item").mapValue(Integer.class).all();
        }

        @TransactionalEventListener(phase = TransactionPhase.BEFORE_COMMIT)
        public Mono<Long> audit(Placed event) {
            return database.sql("insert into audit values (:id)").bind(event).update();
        }
    }

    @Test
    void theExamplesRun() {
        db.execute("create table stock as select 5 as units", "create table audit (id int)");
        set("enlist.transaction.max-held-items=1");
        start(Orders.class);
        Orders orders = bean(Orders.class);
        await(Mono.when(orders.place(1), orders.place(2)));
        assertThat(db.queryLong("select units from stock")).isEqualTo(3);
        List<Integer> exported = await(orders.export().collectList());
        assertThat(exported).containsExactlyInAnyOrder(1, 2);
        await(methods().required(new TransactionalEventPublisher(application).publishEvent(new Placed(7))));
        assertThat(db.queryLong("select id from audit")).isEqualTo(7);
    }

    record Receipt(int id) {}

    static class Shop {

        private final Database database;
        private final Outbox outbox;

        Shop(Database database, Outbox outbox) {
            this.database = database;
            this.outbox = outbox;
        }

        @Transactional
        public Mono<Void> order(int id) {
            return database.sql("insert into item values (:id)")
                    .bind("id", id)
                    .update()
                    .then(outbox.message("receipt", new Receipt(id)).send());
        }

        @OutboxHandler("receipt")
        public Mono<Long> issue(Receipt receipt) {
            return database.sql("insert into receipt values (:id)")
                    .bind(receipt)
                    .update();
        }
    }

    @Test
    void anOrderGetsItsReceipt() {
        db.execute("create table receipt (id int)");
        startWithOutbox(Shop.class);
        await(bean(Shop.class).order(7));
        awaitAllHandled();
        assertThat(db.queryList("select id from receipt", Integer.class)).containsExactly(7);
    }
}
