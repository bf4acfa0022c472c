process IDRTOOL_RUN {
    tag "${meta.id}"
    label 'process_low'

    input:
    tuple val(meta), path(peaks, stageAs: 'rep?/*')

    output:
    tuple val(meta), path("*.idr.tsv")          , emit: annotated
    tuple val(meta), path("*.passed.narrowPeak"), emit: passed
    tuple val(meta), path("*.summary.json")     , emit: summary
    tuple val(meta), path("*.report.html")      , emit: report
    tuple val(meta), path("*_mqc.json")         , emit: multiqc
    path "versions.yml"                         , emit: versions

    when:
    task.ext.when == null || task.ext.when

    script:
    def args = task.ext.args ?: '--window auto'
    def prefix = "${task.ext.prefix ?: meta.id}".replace("'", "'\\''")
    """
    idrtool run \\
        ${args} \\
        --threads ${task.cpus} \\
        --report \\
        --multiqc \\
        --output '${prefix}' \\
        ${peaks}

    cat <<-END_VERSIONS > versions.yml
    "${task.process}":
        idrtool: \$(idrtool --version | sed 's/^idrtool //')
    END_VERSIONS
    """
}
