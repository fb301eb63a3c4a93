package dev.enlist.conformance.statements;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.OnBothPaths;
import dev.enlist.sql.Database;
import dev.enlist.tx.TransactionScope;
import java.util.List;
import java.util.Optional;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Mono;

class StatementsDocTest extends OnBothPaths {

    record Order(long id, long customerId, Optional<String> note) {}

    record Money(long cents) {}

    @BeforeEach
    void createOrders() {
        pg.execute(
                "create table orders (id bigint, customer_id bigint, note text)",
                "create table invoice (order_id bigint)",
                "insert into orders values (1, 7, null), (2, 8, 'rush'), (3, 9, null)");
    }

    @Test
    void reads() {
        Mono<List<Order>> orders = db.sql("select id, customer_id, note from orders where customer_id in (:ids)")
                .bind("ids", List.of(7, 8))
                .mapTo(Order.class)
                .list();

        assertThat(await(orders))
                .containsExactly(new Order(1, 7, Optional.empty()), new Order(2, 8, Optional.of("rush")));
    }

    @Test
    void converts() {
        Database shop = db.reading(Long.class, Money.class, Money::new).writing(Money.class, Money::cents);

        assertThat(await(shop.sql("select :m + 1")
                        .bind("m", new Money(1))
                        .mapTo(Money.class)
                        .one()))
                .isEqualTo(new Money(2));
    }

    @Test
    void writesPerRow() {
        Mono<Void> invoiced = db.sql("select id from orders").mapTo(Long.class).stream()
                .concatMap(id -> db.sql("insert into invoice values (:id)")
                        .bind("id", id)
                        .defer())
                .then()
                .as(TransactionScope.required()::run);

        await(invoiced);
        assertThat(pg.queryLong("select count(*) from invoice")).isEqualTo(3);
    }
}
