package dev.enlist.examples.orders;

import java.util.ArrayDeque;
import java.util.List;
import java.util.Queue;
import org.springframework.stereotype.Component;

/** Stands for e-mail or a message broker: something that a rollback could not take back. */
@Component
final class Notifications {

    private static final int KEPT = 10_000;

    private record Message(String tenant, String text) {}

    private final Queue<Message> sent = new ArrayDeque<>();

    synchronized void send(String tenant, Order order) {
        if (sent.size() == KEPT) {
            sent.remove();
        }
        sent.add(new Message(tenant, "Order " + order.reference() + " is confirmed"));
    }

    synchronized List<String> latest(String tenant) {
        return sent.stream()
                .filter(message -> message.tenant.equals(tenant))
                .map(Message::text)
                .toList();
    }
}
