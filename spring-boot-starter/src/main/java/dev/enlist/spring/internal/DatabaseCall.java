package dev.enlist.spring.internal;

import dev.enlist.tx.SqlFailure;
import dev.enlist.tx.TransactionAbortedException;
import dev.enlist.tx.spi.wire.Command;
import io.micrometer.common.KeyValue;
import io.micrometer.observation.transport.Kind;
import io.micrometer.observation.transport.SenderContext;
import java.util.List;
import java.util.Locale;
import java.util.concurrent.CancellationException;
import org.jspecify.annotations.Nullable;

/** A statement's span, with OpenTelemetry's database attributes. All are of high cardinality, and so on no meter. */
final class DatabaseCall extends SenderContext<Object> {

    private final Server server;

    /** Null once it has ended: handlers may keep a span, and the command has the bound values. */
    private @Nullable Command command;

    DatabaseCall(Server server, Command command) {
        // A statement has nowhere to carry the trace to the server.
        super((carrier, key, value) -> {}, Kind.CLIENT);
        this.server = server;
        this.command = command;
        setCarrier(server);
        setRemoteServiceName(server.product());
        if (server.address() != null) {
            setRemoteServiceAddress(server.address());
        }
        addHighCardinalityKeyValues(server.attributes());
        add("thread.name", Thread.currentThread().getName());
    }

    void ended(@Nullable Throwable failure) {
        Command ended = command;
        command = null;
        if (ended == null) {
            return;
        }
        int statements = failure == null || ended.isCompound() ? ended.statementCount() : 1;
        if (statements > 1) {
            add("db.operation.batch.size", Integer.toString(statements));
        }
        // A script's texts are sent once, and may be huge.
        List<String> verbs = ended.isScript() ? List.of() : verbsOf(ended);
        String verb = verbs.size() == 1 ? verbs.get(0).toUpperCase(Locale.ROOT) : "";
        add("db.operation.name", statements > 1 || verbs.size() > 1 ? ("BATCH " + verb).strip() : verb);
        if (failure == null && ended.rowCount() >= 0) {
            add("db.response.returned_rows", Long.toString(ended.rowCount()));
        } else if (failure != null && !(failure instanceof CancellationException)) {
            String status = statusOf(failure);
            add("db.response.status_code", status);
            add("error.type", status.isEmpty() ? failure.getClass().getName() : status);
        }
    }

    private List<String> verbsOf(Command ended) {
        return ended.allFacts(server.syntax())
                .map(facts -> facts.head().stream()
                        .filter(token -> !token.equals("("))
                        .findFirst()
                        .orElse(""))
                .distinct()
                .limit(2)
                .toList();
    }

    /** The cause of an aborted transaction is another statement's answer. */
    private static String statusOf(Throwable failure) {
        return failure instanceof TransactionAbortedException
                ? ""
                : SqlFailure.of(failure).map(SqlFailure::sqlState).orElse("");
    }

    private void add(String attribute, String value) {
        if (!value.isEmpty()) {
            addHighCardinalityKeyValue(KeyValue.of(attribute, value));
        }
    }
}
