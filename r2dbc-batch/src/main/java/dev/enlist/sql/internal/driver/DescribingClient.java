package dev.enlist.sql.internal.driver;

import io.r2dbc.postgresql.client.Client;
import io.r2dbc.postgresql.message.backend.BackendMessage;
import io.r2dbc.postgresql.message.backend.ErrorResponse;
import io.r2dbc.postgresql.message.backend.NoData;
import io.r2dbc.postgresql.message.backend.ParameterDescription;
import io.r2dbc.postgresql.message.backend.ParseComplete;
import io.r2dbc.postgresql.message.backend.RowDescription;
import io.r2dbc.postgresql.message.frontend.CompositeFrontendMessage;
import io.r2dbc.postgresql.message.frontend.Describe;
import io.r2dbc.postgresql.message.frontend.ExecutionType;
import io.r2dbc.postgresql.message.frontend.FrontendMessage;
import io.r2dbc.postgresql.message.frontend.Parse;
import java.lang.reflect.InvocationHandler;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.lang.reflect.Proxy;
import java.util.function.Consumer;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;
import org.reactivestreams.Publisher;
import reactor.core.publisher.Flux;

/**
 * Replaces the driver's {@code Client} for one statement, and asks for the statement's parameter types in the same
 * round trip. This is a dynamic proxy because the {@code Client} interface differs between driver versions.
 */
final class DescribingClient implements InvocationHandler {

    private final Client client;
    private final String sql;
    private final int[] given;
    private final Consumer<int[]> listener;
    private volatile boolean answered;

    private DescribingClient(Client client, String sql, int[] given, Consumer<int[]> listener) {
        this.client = client;
        this.sql = sql;
        this.given = given;
        this.listener = listener;
    }

    static Client of(Client client, String sql, int[] given, Consumer<int[]> listener) {
        return (Client) Proxy.newProxyInstance(
                Client.class.getClassLoader(),
                new Class<?>[] {Client.class},
                new DescribingClient(client, sql, given, listener));
    }

    @Override
    @SuppressWarnings("unchecked")
    public @Nullable Object invoke(Object proxy, Method method, Object[] arguments) throws Throwable {
        if (method.getName().equals("exchange") && method.getParameterCount() == 2) {
            FrontendMessage question =
                    new CompositeFrontendMessage(new Parse("", given, sql), new Describe("", ExecutionType.STATEMENT));
            return client.exchange(
                            (Predicate<BackendMessage>) arguments[0],
                            Flux.just(question).concatWith((Publisher<FrontendMessage>) arguments[1]))
                    .filter(message -> answered || !takes(message));
        }
        try {
            return method.invoke(client, arguments);
        } catch (InvocationTargetException failed) {
            throw failed.getTargetException();
        }
    }

    /**
     * Whether the message answers the question, and so is hidden from the driver. An error is passed on, because the
     * statement itself would have got the same error.
     */
    private boolean takes(BackendMessage message) {
        if (message instanceof ParameterDescription types) {
            listener.accept(
                    types.getParameters().stream().mapToInt(Integer::intValue).toArray());
            return true;
        }
        boolean columns = message instanceof RowDescription || message instanceof NoData;
        answered = columns || message instanceof ErrorResponse;
        return columns || message instanceof ParseComplete;
    }
}
