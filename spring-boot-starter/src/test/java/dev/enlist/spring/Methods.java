package dev.enlist.spring;

import java.io.IOException;
import org.springframework.dao.DuplicateKeyException;
import org.springframework.transaction.annotation.Isolation;
import org.springframework.transaction.annotation.Propagation;
import org.springframework.transaction.annotation.Transactional;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** One annotated method for each option. Each returns the work that it is given. */
class Methods {

    @Transactional
    public <T> Mono<T> required(Mono<T> work) {
        return work;
    }

    @Transactional(propagation = Propagation.REQUIRES_NEW)
    public <T> Mono<T> requiresNew(Mono<T> work) {
        return work;
    }

    @Transactional(propagation = Propagation.NESTED)
    public <T> Mono<T> nested(Mono<T> work) {
        return work;
    }

    @Transactional(propagation = Propagation.SUPPORTS)
    public <T> Mono<T> supports(Mono<T> work) {
        return work;
    }

    @Transactional(propagation = Propagation.NOT_SUPPORTED)
    public <T> Mono<T> notSupported(Mono<T> work) {
        return work;
    }

    @Transactional(propagation = Propagation.MANDATORY)
    public <T> Mono<T> mandatory(Mono<T> work) {
        return work;
    }

    @Transactional(propagation = Propagation.NEVER)
    public <T> Mono<T> never(Mono<T> work) {
        return work;
    }

    @Transactional(isolation = Isolation.SERIALIZABLE)
    public <T> Mono<T> serializable(Mono<T> work) {
        return work;
    }

    @Transactional(readOnly = true)
    public <T> Mono<T> readOnly(Mono<T> work) {
        return work;
    }

    @Transactional(timeout = 1)
    public <T> Mono<T> withinOneSecond(Mono<T> work) {
        return work;
    }

    @Transactional(timeout = 0)
    public <T> Mono<T> withoutDeadline(Mono<T> work) {
        return work;
    }

    @Transactional(rollbackFor = IOException.class)
    public <T> Mono<T> rollingBackForIo(Mono<T> work) {
        return work;
    }

    @Transactional(noRollbackFor = {InApplication.Boom.class, DuplicateKeyException.class})
    public <T> Mono<T> forgiving(Mono<T> work) {
        return work;
    }

    @Transactional
    public <T> Flux<T> held(Flux<T> work) {
        return work;
    }

    @Transactional(label = "enlist.stream")
    public <T> Flux<T> streamed(Flux<T> work) {
        return work;
    }

    @Transactional(noRollbackFor = InApplication.Boom.class)
    public <T> Flux<T> heldForgiving(Flux<T> work) {
        return work;
    }

    @Transactional(label = "enlist.stream", noRollbackFor = InApplication.Boom.class)
    public <T> Flux<T> streamedForgiving(Flux<T> work) {
        return work;
    }

    @Transactional(readOnly = true)
    public <T> Flux<T> readOnlyRows(Flux<T> work) {
        return work;
    }

    @Transactional(propagation = Propagation.SUPPORTS, readOnly = true)
    public <T> Mono<T> supportsReading(Mono<T> work) {
        return work;
    }
}
