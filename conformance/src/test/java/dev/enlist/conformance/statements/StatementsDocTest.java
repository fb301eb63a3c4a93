package dev.enlist.conformance.statements;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.Jackson;
import dev.enlist.conformance.OnBothPaths;
import dev.enlist.sql.Database;
import dev.enlist.sql.JsonCodec;
import dev.enlist.sql.Query;
import dev.enlist.sql.Sql;
import dev.enlist.tx.TransactionScope;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Mono;

class StatementsDocTest extends OnBothPaths {

    record Order(long id, long customerId, Optional<String> note) {}

    record Money(long cents) {}

    record Item(String sku) {}

    record Address(String city) {}

    record Customer(long id, Optional<Address> address, List<Item> items) {}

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
    void readsShared() {
        long id = 2;
        Database reads = db.sharedReads();
        Mono<Order> order = reads.sql("select * from orders where id = :id")
                .bind("id", id)
                .mapTo(Order.class)
                .one();

        assertThat(await(order)).isEqualTo(new Order(2, 8, Optional.of("rush")));
    }

    @Test
    void filtersAndSorts() {
        Optional<Integer> customer = Optional.of(8);
        String column = "id";
        List<Sql> filters = new ArrayList<>();
        customer.ifPresent(id -> filters.add(Sql.of("customer_id = :id").bind("id", id)));
        Query search = db.sql("select * from orders where :filter order by :sort")
                .bind("filter", Sql.and(filters))
                .bind("sort", Sql.identifier(column));

        assertThat(await(search.mapTo(Order.class).list())).containsExactly(new Order(2, 8, Optional.of("rush")));
    }

    @Test
    void nestsAndKeepsJson() {
        pg.execute("create table customer as select 1 id, 'Oslo' address_city, null::jsonb items");
        JsonCodec codec = Jackson.CODEC;
        List<Item> items = List.of(new Item("tea"));
        Database shop = db.json(codec);
        Mono<Long> saved = shop.sql("update customer set items = :items")
                .bindJson("items", items)
                .update();

        assertThat(await(saved.then(
                        shop.sql("table customer").mapTo(Customer.class).one())))
                .isEqualTo(new Customer(1, Optional.of(new Address("Oslo")), items));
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
