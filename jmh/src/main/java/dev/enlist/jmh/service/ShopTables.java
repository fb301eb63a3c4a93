package dev.enlist.jmh.service;

import dev.enlist.jmh.harness.Testbed;
import dev.enlist.jmh.harness.Workload;
import dev.enlist.jmh.service.Shop.Customer;
import dev.enlist.jmh.service.Shop.Line;
import dev.enlist.jmh.service.Shop.NewOrder;
import dev.enlist.jmh.service.Shop.Note;
import dev.enlist.jmh.service.Shop.Order;
import dev.enlist.jmh.service.Shop.Summary;
import dev.enlist.outbox.Outbox;
import dev.enlist.sql.Database;
import io.r2dbc.spi.ConnectionFactories;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.LongStream;

/** The service's tables, and what they hold. */
final class ShopTables {

    /** How many orders and notes there are before any order is placed. */
    static final int STORED = 10_000;

    static final int PAGE_LENGTH = 20;

    private static final int CUSTOMERS = 1_000;
    private static final int TENANTS = 100;
    private static final int LINES = 3;

    private ShopTables() {}

    static void install(Testbed database) {
        String numbers = " from generate_series(0, " + (STORED - 1) + ") n";
        database.execute(
                "create table note (id bigint primary key, tenant text not null, body text not null)",
                "insert into note select n, 't' || n % " + TENANTS + ", 'note ' || n" + numbers,
                "alter table note enable row level security",
                "create policy own_rows on note using (tenant = current_setting('" + Shop.TENANT_SETTING + "', true))",
                "create table customer (id bigint primary key, name text not null)",
                "insert into customer select n, 'customer ' || n" + numbers + " where n < " + CUSTOMERS,
                "create table orders (id bigint primary key, customer_id bigint not null, status text not null)",
                "insert into orders select n, n % " + CUSTOMERS + ", 'paid'" + numbers,
                "create table order_line (order_id bigint, sku text, quantity int not null, cents int not null,"
                        + " primary key (order_id, sku))",
                "insert into order_line select n, 'sku-' || k, k, 100 * k + n % 100" + numbers + ", generate_series(1, "
                        + LINES + ") k order by 1, 2",
                "create table outbox (id bigint generated always as identity primary key, topic text not null,"
                        + " payload text not null, created timestamptz not null default now())",
                Outbox.of(Database.of(ConnectionFactories.get(database.r2dbcUrl())))
                        .schema(),
                "alter table orders add foreign key (customer_id) references customer",
                "alter table order_line add foreign key (order_id) references orders",
                "vacuum (analyze, freeze) note, customer, orders, order_line");
    }

    static String tenantOf(long note) {
        return "t" + note % TENANTS;
    }

    static Note note(long id) {
        return new Note(id, "note " + id);
    }

    static List<Summary> page(long first) {
        return LongStream.range(first, first + PAGE_LENGTH)
                .mapToObj(id -> new Summary(id, "paid", new Customer(id % CUSTOMERS, "customer " + id % CUSTOMERS)))
                .toList();
    }

    static Order order(long id) {
        return new Order(id, id % CUSTOMERS, "paid", lines(id));
    }

    static NewOrder newOrder(int sequence) {
        long id = (long) STORED + sequence;
        return new NewOrder(id, id % CUSTOMERS, lines(id));
    }

    private static List<Line> lines(long order) {
        return IntStream.rangeClosed(1, LINES)
                .mapToObj(k -> new Line("sku-" + k, k, 100 * k + (int) (order % 100)))
                .toList();
    }

    static void removePlaced(Testbed database) {
        database.execute(
                "delete from order_line where order_id >= " + STORED,
                "delete from orders where id >= " + STORED,
                "truncate outbox, enlist_outbox",
                "vacuum orders, order_line");
    }

    /** Throws unless so many orders have been placed, each with its lines and one message. */
    static void checkPlaced(Testbed database, long placed) {
        String messages = "(select topic, payload from outbox union all select topic, payload from enlist_outbox) m";
        Workload.expect(
                "the number of new orders",
                placed,
                database.queryLong(
                        "select count(*) from orders where status = 'new' and customer_id = id % " + CUSTOMERS));
        Workload.expect(
                "the number of right lines",
                placed * LINES,
                database.queryLong("select count(*) from order_line where order_id >= " + STORED
                        + " and sku = 'sku-' || quantity and cents = 100 * quantity + order_id % 100"));
        Workload.expect("the number of messages", placed, database.queryLong("select count(*) from " + messages));
        Workload.expect(
                "the number of new orders with a message",
                placed,
                database.queryLong("select count(distinct o.id) from " + messages
                        + " join orders o on o.id = (payload::jsonb ->> 'orderId')::bigint"
                        + " where status = 'new' and topic = '" + Shop.TOPIC + "'"));
    }
}
