package dev.enlist.jmh.service;

import java.util.List;

/** What the services have in common: the bodies of their requests and responses, and most of their SQL. */
final class Shop {

    static final String TENANT_HEADER = "X-Tenant";
    static final String TENANT_SETTING = "app.tenant";
    static final String TOPIC = "receipt";

    /** A policy adds the condition on the tenant. */
    static final String NOTE = "select id, body from note where id = :id";

    static final String PAGE = """
            select o.id, o.status, c.id as customer_id, c.name as customer_name
            from orders o join customer c on c.id = o.customer_id
            where o.id >= :first order by o.id limit 20""";

    static final String INSERT_ORDER = "insert into orders (id, customer_id, status) values (:id, :customerId, 'new')";
    static final String INSERT_LINES = "insert into order_line (order_id, sku, quantity, cents) ";

    // Only the peers need the rest.

    static final String SET_TENANT = "select set_config('" + TENANT_SETTING + "', :tenant, true)";
    static final String ORDER = "select id, customer_id, status from orders where id = :id";
    static final String LINES = "select sku, quantity, cents from order_line where order_id = :id order by sku";
    static final String INSERT_MESSAGE = "insert into outbox (topic, payload) values (:topic, :payload)";

    record Note(long id, String body) {}

    record Customer(long id, String name) {}

    record Summary(long id, String status, Customer customer) {}

    record Line(String sku, int quantity, int cents) {}

    record Order(long id, long customerId, String status, List<Line> lines) {

        Order with(List<Line> found) {
            return new Order(id, customerId, status, found);
        }
    }

    /** Its id is the caller's own, so sending it twice cannot place it twice. */
    record NewOrder(long id, long customerId, List<Line> lines) {

        /** The rows of {@link #INSERT_LINES}. */
        List<Object[]> rows() {
            return lines.stream()
                    .map(line -> new Object[] {id, line.sku(), line.quantity(), line.cents()})
                    .toList();
        }
    }

    /** Both the message and the response. */
    record Receipt(long orderId) {}

    private Shop() {}
}
