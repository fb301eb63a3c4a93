package dev.enlist.tx.internal.foreign;

import dev.enlist.tx.internal.connection.Lease;
import dev.enlist.tx.internal.context.Ambient;
import dev.enlist.tx.internal.context.Membership;
import dev.enlist.tx.internal.context.Outside;
import dev.enlist.tx.internal.source.LookupRouter;
import dev.enlist.tx.internal.source.Source;
import dev.enlist.tx.internal.state.ContextSettings;
import dev.enlist.tx.spi.client.ClientPath;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.ConnectionMetadata;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;
import reactor.util.context.ContextView;

/**
 * Hands out connections to one database: an {@link EnlistedConnection} in a transaction or session, and otherwise a
 * connection borrowed from the factory.
 */
public final class Lender {

    private record Product(String getDatabaseProductName, String getDatabaseVersion) implements ConnectionMetadata {}

    private static final String PROVIDER = "dev.enlist.sql.internal.client.PipelinedClients";

    final Source source;
    final ClientPath path;

    private volatile @Nullable Product seen;

    /** A lender whose statements are pipelined if {@code r2dbc-batch} is present. */
    public static Lender pipelining(Source source, boolean beneathWrappers) {
        return new Lender(source, provider(), beneathWrappers);
    }

    /** A lender for the same database that makes only the driver's own calls. */
    public Lender portable() {
        return new Lender(source, null, false);
    }

    /** A lender for the same database that bypasses wrappers, unless this one is portable. */
    public Lender beneathWrappers() {
        return path == ClientPath.PORTABLE ? this : pipelining(source, true);
    }

    private Lender(Source source, ClientPath.@Nullable Provider provider, boolean beneathWrappers) {
        this.source = source;
        this.path = provider == null ? ClientPath.PORTABLE : provider.pathTo(source, beneathWrappers, this::learnFrom);
    }

    /**
     * Loads the provider by class name, or returns null if it is absent. A ServiceLoader would read files on the
     * caller's thread, and its entry can be lost when jars are merged.
     */
    private static ClientPath.@Nullable Provider provider() {
        try {
            return Class.forName(PROVIDER)
                    .asSubclass(ClientPath.Provider.class)
                    .getConstructor()
                    .newInstance();
        } catch (ReflectiveOperationException absent) {
            return null;
        }
    }

    public ConnectionFactory factory() {
        return source.factory();
    }

    public Mono<Connection> lend(ContextView context) {
        Ambient ambient = Ambient.in(context);
        if (ambient instanceof Outside outside && outside.session() != null) {
            return Mono.just(new SessionConnection(this, context));
        }
        Membership member = ambient instanceof Membership inside ? inside : null;
        if (member != null) {
            return Mono.just(new EnlistedConnection(this, member, context));
        }
        return needsSettings(context)
                ? Mono.just(SettingsConnection.of(this, context))
                : new Borrowing(source, context, path);
    }

    /** Enlist's own borrowings, which come here through a wrapper, send their settings themselves. */
    private boolean needsSettings(ContextView context) {
        ContextSettings settings = ContextSettings.in(context);
        return !settings.isEmpty()
                && (source.isPostgres() || settings.firstDemanded() != null)
                && !Lease.isAsking(context);
    }

    /** Remembers a real connection's metadata, so that a handle without a connection can report it. */
    void learnFrom(Connection connection) {
        if (seen == null) {
            ConnectionMetadata metadata = connection.getMetadata();
            seen = new Product(metadata.getDatabaseProductName(), metadata.getDatabaseVersion());
        }
    }

    ConnectionMetadata metadata() {
        Product known = seen;
        return known != null
                ? known
                : new Product(LookupRouter.metadataOf(factory()).getName(), "unknown");
    }
}
