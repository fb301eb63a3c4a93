package dev.enlist.conformance.values;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.OnBothPaths;
import dev.enlist.sql.Range;
import java.math.BigDecimal;
import java.time.Instant;
import java.time.LocalDate;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

class ValuesDocTest extends OnBothPaths {

    record Item(String sku, int quantity) {}

    record Payment(BigDecimal amount, Instant paidAt) {}

    record Order(long id, List<Item> items, List<Payment> payments) {}

    record OrderId(long value) {}

    record Booking(int room, Range<LocalDate> nights) {}

    @BeforeEach
    void createTables() {
        pg.execute("""
                create table orders as select 7::int8 as id;
                create table item (order_id int8, sku text, quantity int);
                create table payment as select 7 as order_id, 10::numeric as amount, timestamptz 'epoch' as paid_at;
                create table booking as select 1 as room, daterange('2024-05-01', null) as nights""");
    }

    @Test
    void writesAndReadsAnOrder() {
        Mono<Long> added = db.sql("insert into item select :id, sku, quantity from unnest(:items::item[])")
                .bind("id", 7)
                .bind("items", List.of(new Item("mug", 2), new Item("pot", 1)))
                .update();
        Flux<Order> orders = db.sql("""
                select o.id,
                    array(select i from item i where i.order_id = o.id order by i.sku) as items,
                    array(select row(p.amount, p.paid_at) from payment p where p.order_id = o.id) as payments
                from orders o
                """).mapTo(Order.class).stream();

        assertThat(await(added.thenMany(orders).single()))
                .isEqualTo(new Order(
                        7,
                        List.of(new Item("mug", 2), new Item("pot", 1)),
                        List.of(new Payment(BigDecimal.TEN, Instant.EPOCH))));
    }

    @Test
    void findsByIds() {
        Mono<List<OrderId>> found = db.sql("select id from orders where id in (:ids)")
                .bind("ids", List.of(new OrderId(7), new OrderId(8)))
                .mapTo(OrderId.class)
                .list();

        assertThat(await(found)).containsExactly(new OrderId(7));
    }

    @Test
    void findsClashes() {
        LocalDate arrival = LocalDate.of(2024, 4, 30);
        LocalDate departure = arrival.plusDays(2);
        Mono<List<Booking>> clashes = db.sql("select * from booking where nights && :wanted")
                .bind("wanted", Range.closedOpen(arrival, departure))
                .mapTo(Booking.class)
                .list();

        assertThat(await(clashes)).containsExactly(new Booking(1, Range.closedOpen(arrival.plusDays(1), null)));
    }
}
