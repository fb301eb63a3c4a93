package dev.enlist.tx.internal.foreign;

import io.r2dbc.spi.Batch;
import io.r2dbc.spi.Result;
import java.util.ArrayList;
import java.util.List;
import reactor.core.publisher.Flux;

/** Notes a client's statements, to make the driver's batch of them when the lane gives it the connection. */
final class RecordedBatch implements Batch {

    private final EnlistedConnection handle;
    private final List<String> texts = new ArrayList<>();

    RecordedBatch(EnlistedConnection handle) {
        this.handle = handle;
    }

    @Override
    public Batch add(String sql) {
        texts.add(EnlistedConnection.given(sql, "sql"));
        return this;
    }

    @Override
    public Flux<Result> execute() {
        List<String> recorded = List.copyOf(texts);
        return handle.execute(recorded, List.of(List.of()), null, (connection, settings) -> {
            Batch batch = connection.createBatch();
            recorded.forEach(batch::add);
            return batch.execute();
        });
    }
}
